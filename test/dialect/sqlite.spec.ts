import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  ArteryTransactions,
  CheckViolationError,
  DatabaseError,
  ForeignKeyViolationError,
  InvalidArgumentError,
  MappingError,
  NotNullViolationError,
  SelectOne,
  sql,
  UniqueViolationError,
  type Sql,
} from 'nestjs-artery';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { sqlite } from '../support/index.js';
import { collect, range } from '../support/collect.js';
import { checkEmptyList, checkLongList, idsOf, type ListCase } from './list-checks.js';
import { startOn, type BookApp } from './start-on.js';

const BEYOND_DOUBLE = 9007199254740993n;
// More than a statement may have parameters.
const LONG = 40_000;

@Entity('sample')
class Sample {
  @PrimaryColumn('integer') id!: number;
  @Column('bigint', { nullable: true }) big!: string | number | null;
  @Column('decimal', { precision: 10, scale: 2, nullable: true }) price!: number | null;
  @Column('boolean', { nullable: true }) flag!: boolean | null;
  @Column('date', { nullable: true }) day!: string | null;
  @Column('datetime', { nullable: true }) moment!: Date | null;
  @Column('json', { nullable: true }) data!: unknown;
  @Column('blob', { nullable: true }) bytes!: Buffer | null;
  @Column('text', { nullable: true }) label!: string | null;
}

@ArteryResource()
class LexerResource {
  @SelectOne('select 1 as [a:b], 2 as `c:d`, 3 as "e?", \'end\\\' as f, /* /* :x */ :id + :id as id -- :y')
  quotes!: (id: number) => Promise<object | null>;
}

describe('SQLite', () => {
  let app: BookApp;
  const ids = (statement: Sql) => idsOf(app, statement);

  beforeEach(async () => {
    app = await startOn(sqlite, { entities: [Sample], synchronize: true, resources: [LexerResource] });
  });
  afterEach(() => app.close());

  describe('the lexer', () => {
    it('knows three kinds of quoted name, and no backslash escape', async () => {
      expect(await app.get(LexerResource).quotes(5)).toEqual({ 'a:b': 1, 'c:d': 2, 'e?': 3, f: 'end\\', id: 10 });
    });

    it.each(['?', '?1', '@id', '$id'])("refuses the driver's own placeholder %s", (placeholder) =>
      expect(ids(sql`select ${sql.unsafe(placeholder)}, ${1}`)).rejects.toThrow(`placeholder ${placeholder}`),
    );
  });

  describe('values', () => {
    const moment = new Date('2024-03-01T23:30:00.120Z');
    const stored = { flag: true, day: '2024-03-01', moment, data: { list: [] }, bytes: Buffer.from([0, 255]) };

    it('make the round trip, whoever writes them and whoever reads them', async () => {
      await app.update.execute(sql`insert into sample ${sql.values([{ id: 1, ...stored }])}`);
      await app.dataSource.manager.insert(Sample, { id: 2, ...stored });
      const entities = await app.query.rows(sql`select * from sample order by id`, { as: Sample });

      expect(entities).toMatchObject([stored, stored]);
      expect(entities).toEqual(await app.dataSource.manager.find(Sample, { order: { id: 'ASC' } }));
      expect(await app.query.rows(sql`select flag, day, moment, data, bytes from sample`)).toEqual([stored, stored]);
      expect(await ids(sql`select id from sample where moment = ${moment} and flag = ${true}`)).toEqual([1, 2]);
    });

    it('keep false apart from null', async () => {
      await app.update.execute(sql`insert into sample (id, flag) values (1, ${false}), (2, ${null})`);
      const select = sql`select flag from sample order by id`;

      expect(await app.query.rows(select)).toEqual([{ flag: false }, { flag: null }]);
      expect(await app.query.rows(select, { as: Sample })).toMatchObject([{ flag: false }, { flag: null }]);
    });

    it("read SQLite's own timestamps as UTC", async () => {
      await app.outside(`insert into sample (id, moment) values (1, datetime(86400, 'unixepoch'))`);

      expect(await app.query.value(sql`select moment from sample`)).toEqual(new Date(86_400_000));
    });

    it.each([BEYOND_DOUBLE, 2n ** 63n - 1n, -(2n ** 63n)])('lose no digit of %s', async (big) => {
      await app.update.execute(
        sql`insert into sample (id, big) values (1, ${big}), (2, ${String(big)}), (3, ${2 ** 53})`,
      );
      const select = sql`select big from sample where id = 1`;

      expect(await app.query.value(select, { bigint: 'bigint' })).toBe(big);
      expect(await app.query.value(select, { bigint: 'string' })).toBe(String(big));
      expect(await app.query.one(select, { as: Sample })).toMatchObject({ big: String(big) });
      await expect(app.query.value(select)).rejects.toThrow(MappingError);
      expect(await ids(sql`select id from sample where big = ${big}`)).toEqual([1, 2]);
    });

    it('bind a whole number as an integer', async () => {
      await app.update.execute(sql`insert into sample (id, label) values (1, ${5})`);

      expect(await app.query.one(sql`select label, 7 / ${2} as half from sample`)).toEqual({ label: '5', half: 3 });
    });

    it('give a DECIMAL as text with its scale, and leave digits in a text column alone', async () => {
      await app.outside(`insert into sample (id, price, label) values (1, 2, '007'), (2, 0.5, '${BEYOND_DOUBLE}')`);

      expect(await app.query.rows(sql`select price, label from sample`)).toEqual([
        { price: '2.00', label: '007' },
        { price: '0.50', label: String(BEYOND_DOUBLE) },
      ]);
    });

    it.each([NaN, 2n ** 63n, new Date('+010000-01-01T00:00:00Z')])(
      'are refused where it cannot hold them: %s',
      (value) => expect(app.query.value(sql`select ${value}`)).rejects.toThrow(InvalidArgumentError),
    );
  });

  describe('a write', () => {
    it("counts the rows matched, and not a trigger's", async () => {
      await app.outside('create trigger noted after update on book begin insert into sample (id) values (new.id); end');

      expect(await app.update.execute(sql`update book set stock = ${5} where author_id = ${1}`)).toBe(3);
      expect(await app.update.execute(sql`update book set stock = ${5} where author_id = ${3}`)).toBe(0);
    });

    it('gives what RETURNING selects', async () => {
      const insert = sql`insert into author (name) values (${'Di'}) returning *`;

      expect(await app.update.execute(insert, { returning: 'one' })).toEqual({ id: 4, name: 'Di' });
    });

    it('is seen in the columns of a statement that was prepared before it', async () => {
      const ann = () => app.query.one(sql`select * from author where id = ${1}`);
      await ann();
      await app.outside('alter table author add retired boolean default 0');

      expect(await ann()).toEqual({ id: 1, name: 'Ann', retired: false });
    });
  });

  describe('a list', () => {
    it('matches nothing when empty, and everything under NOT IN', () => checkEmptyList(app));

    it.each<ListCase>([
      ['big', BEYOND_DOUBLE, BEYOND_DOUBLE - 1n, (index) => index],
      ['big', String(BEYOND_DOUBLE), BEYOND_DOUBLE - 1n, String],
      ['price', 0.1 + 0.2, 0.3, (index) => index + 0.5],
      ['flag', true, false, () => true],
      ['label', 'it\'s "🎵"\\', 'it', String],
      ['label', 0, '00', (index) => index],
      ['moment', new Date(1), new Date(2), (index) => new Date(index * 1000)],
      ['bytes', Buffer.from([0, 255]), Buffer.from([0, 254]), (index) => Buffer.from(`other ${index}`)],
    ])('of any length finds in %s what a short one finds', (...given) => checkLongList(app, LONG, given));
  });

  describe('a stream', () => {
    const counting = sql`with recursive n (id) as (select 1 union all select id + 1 from n)`;
    const endless = () => app.query.stream<{ id: number }>(sql`${counting} select id from n`);
    const samples = () => app.query.stream<{ id: number }>(sql`select id from sample order by id`);

    beforeEach(async () => {
      await app.update.execute(sql`${counting} insert into sample (id) select id from n limit 5000`);
    });

    it('reads no further than it is asked, while other reads run', async () => {
      const counts = [];
      for await (const { id } of endless()) {
        if (id % 500 === 0) counts.push(await app.query.value(sql`select count(*) from book`));
        if (id === 1000) break;
      }

      expect(counts).toEqual([5, 5]);
      expect(await app.update.execute(sql`delete from book`)).toBe(5);
    });

    it('lets the event loop turn', async () => {
      let turned = false;
      for await (const { id } of endless()) {
        if (id === 1) setImmediate(() => (turned = true));
        if (id === 1000) break;
      }

      expect(turned).toBe(true);
    });

    it.each<[string, () => Promise<unknown>]>([
      ['Artery', () => app.update.execute(sql`update sample set id = id + 5000`)],
      ['TypeORM', () => app.dataSource.query('update sample set id = id + 5000')],
      [
        'a transaction',
        () => app.get(ArteryTransactions).run(() => app.update.execute(sql`update sample set id = id + 5000`)),
      ],
      [
        "TypeORM's transaction",
        () => app.dataSource.transaction((manager) => manager.query('update sample set id = id + 5000')),
      ],
    ])('lets %s write between its rows, and gives the rows that it started with', async (_, write) => {
      const seen = [];
      for await (const { id } of samples()) {
        if (seen.push(id) === 1) await write();
      }

      expect(seen).toEqual(range(5000));
      expect(await app.outside('select min(id) as id from sample')).toEqual([{ id: 5001 }]);
    });

    it('runs beside another of the same statement', async () => {
      const [first, second] = await Promise.all([collect(samples()), collect(samples())]);

      expect(first.map((row) => row.id)).toEqual(range(5000));
      expect(second).toEqual(first);
    });

    it('fails, and does not just end, when the statement fails half way', async () => {
      const failing = sql`select json(iif(id > 500, '{', '1')) as data from sample`;

      await expect(collect(app.query.stream(failing))).rejects.toThrow(DatabaseError);
    });

    it('fails when the app closes under it', async () => {
      const reading = async () => {
        for await (const { id } of endless()) if (id === 1) await app.close();
      };

      await expect(reading()).rejects.toThrow(/closed/);
    });
  });

  describe('a failure', () => {
    it.each<[string, Sql, Function, object]>([
      [
        'unique',
        sql`insert into author (name) values (${'Ann'})`,
        UniqueViolationError,
        { table: 'author', columns: ['name'] },
      ],
      [
        'foreign key',
        sql`insert into book (id, author_id, title) values (9, 9, ${'Ann'})`,
        ForeignKeyViolationError,
        {},
      ],
      ['not null', sql`insert into author (name) values (${null})`, NotNullViolationError, { columns: ['name'] }],
      ['check', sql`insert into shelf values (${'Ann'})`, CheckViolationError, { constraint: 'short' }],
      ['wrong path', sql`update book set title = json_extract('{}', ${'Ann'})`, DatabaseError, {}],
    ])('of the kind %s has its class, and shows no value', async (_, statement, ErrorClass, facts) => {
      await app.dataSource.query('create table shelf (code text constraint short check (length(code) < 3))');
      const error: any = await app.update.execute(statement).catch((thrown: unknown) => thrown);

      expect(error.constructor).toBe(ErrorClass);
      expect(error).toMatchObject(facts);
      expect(`${error.stack} ${error.cause.stack} ${JSON.stringify(error)}`).not.toContain('Ann');
    });

    it('names SQLite when a statement has a timeout, which it cannot keep', () =>
      expect(app.query.value(sql`select 1`, { timeoutMs: 1000 })).rejects.toThrow(/SQLite/));
  });
});
