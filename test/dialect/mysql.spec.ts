import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import mysql2 from 'mysql2';
import {
  ArteryResource,
  ArteryTransactions,
  CheckViolationError,
  ConnectionError,
  CrudResource,
  DatabaseError,
  DefinitionError,
  ForeignKeyViolationError,
  Insert,
  InvalidArgumentError,
  MappingError,
  NotNullViolationError,
  QueryTimeoutError,
  Select,
  SelectOne,
  SelectValue,
  sql,
  UniqueViolationError,
  type Sql,
} from 'nestjs-artery';
import { Column, Entity, In, PrimaryColumn, type DataSourceOptions } from 'typeorm';
import { describeOn, mariadb, mysql, type StartAppOptions, type Target } from '../support/index.js';
import { collect, range } from '../support/collect.js';
import { mysqlSeries } from '../support/series.js';
import { checkEmptyList, checkLongList, idsOf, type ListCase } from './list-checks.js';
import { startOn, type BookApp } from './start-on.js';

const BEYOND_DOUBLE = '9007199254740993';
const WIDE_DECIMAL = '12345678901234567.89';
// More than a statement may have parameters.
const LONG = 70_000;
const NO_CELLS = 'drop table if exists cell';

@Entity('sample')
class Sample {
  @PrimaryColumn('int') id!: number;
  @Column('bigint', { nullable: true }) big!: string | null;
  @Column({ type: 'bigint', unsigned: true, nullable: true }) huge!: string | null;
  @Column('decimal', { precision: 30, scale: 2, nullable: true }) price!: string | null;
  @Column('float', { nullable: true }) ratio!: number | null;
  @Column('boolean', { nullable: true }) flag!: boolean | null;
  @Column('date', { nullable: true }) day!: string | null;
  @Column('datetime', { precision: 3, nullable: true }) moment!: Date | null;
  @Column('time', { nullable: true }) clock!: string | null;
  @Column('json', { nullable: true }) data!: unknown;
  @Column({ type: 'varbinary', length: 20, nullable: true }) bytes!: Buffer | null;
  @Column({ type: 'varchar', nullable: true, collation: 'utf8mb4_unicode_ci' }) label!: string | null;
}

@ArteryResource({ entity: Sample })
class SampleResource extends CrudResource<Sample> {}

@ArteryResource()
class LexerResource {
  @Select("select id from book where title = 'why?' and id = :id")
  questionMark!: (id: number) => Promise<{ id: number }[]>;

  @SelectOne('select 1 as `a:b`, 2 as `it``s ?`, :id as id')
  backticks!: (id: number) => Promise<object | null>;

  @SelectValue("select :id # don't bind :x or ?\n + 1")
  hashComment!: (id: number) => Promise<number | null>;

  @SelectOne(String.raw`select 'it\'s :x' as a, "say \":y\"" as b, 'end\\' as c, :id as id`)
  backslashes!: (id: number) => Promise<object | null>;

  @SelectValue('select @total:=:id + 1')
  assignment!: (id: number) => Promise<number | null>;

  @SelectValue('select 5--:id')
  doubleMinus!: (id: number) => Promise<number | null>;

  @SelectValue('select /* /* :x */ :id + :id')
  flatComment!: (id: number) => Promise<number | null>;
}

describeOn([mysql, mariadb], 'the TypeORM type mysql', (target) => describeType(target, 'mysql'));
describeOn([mariadb], 'the TypeORM type mariadb', (target) => describeType(target, 'mariadb'));

function describeType(target: Target, type: 'mysql' | 'mariadb'): void {
  const start = (options: StartAppOptions = {}, typeorm: object = {}) =>
    startOn(target, {
      entities: [Sample],
      synchronize: true,
      ...options,
      typeorm: { type, ...typeorm } as DataSourceOptions,
    });

  async function withApp(typeorm: object, body: (app: BookApp) => Promise<void>, options?: StartAppOptions) {
    const own = await start(options, typeorm);
    await body(own).finally(() => own.close());
  }

  let app: BookApp;
  const ids = (statement: Sql) => idsOf(app, statement);

  beforeAll(async () => {
    app = await start({ resources: [LexerResource, SampleResource], artery: { verify: 'error' } });
  });
  afterEach(async () => {
    expect(app.heldConnections()).toBe(0);
    await app.outside('delete from sample');
  });
  afterAll(() => app?.close());

  it.each(['3.24.6', '3.9.9', undefined])('refuses mysql2 %s at start-up', async (version) => {
    class ConnectionConfig {
      connectAttributes = version && { _client_version: version };
    }
    const driver = { ...mysql2, ConnectionConfig };
    const starting = start({ resources: [LexerResource] }, { driver }).then((own) => own.close());

    await expect(starting).rejects.toThrow(DefinitionError);
    await expect(starting).rejects.toThrow('needs mysql2 3.25.0 or later');
  });

  describe('binding', () => {
    it('sends the server the statement without its values', async () => {
      // MySQL writes the bound values into its process list, so it is asked for the text that it prepared.
      const ownText =
        target.kind === 'mysql'
          ? sql`select sql_text from performance_schema.prepared_statements_instances
              where owner_thread_id = ps_current_thread_id() and sql_text like '%sql_text%'`
          : sql`select info from information_schema.processlist where id = connection_id()`;
      const seen = await app.query.value(sql`${ownText} and ${'secret'} <> ''`);

      expect(seen).toContain("and ? <> ''");
      expect(seen).not.toContain('secret');
    });

    it.each([true, false])('keeps a backslash and a quote in any sql_mode, with prepare: %s', (prepare) =>
      withApp({ poolSize: 1 }, async ({ query, dataSource }) => {
        await dataSource.query(`set session sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'`);
        const text = "\\' or 1 = 1 -- \0 ? 🎵";

        expect(await query.value(sql`select ${text}`, { prepare })).toBe(text);
        expect(await query.rows(sql`select id from book where title = ${text}`, { prepare })).toEqual([]);
        expect(await query.rows(sql`select id from book where title like ${sql.contains('a_b')}`)).toEqual([{ id: 1 }]);
      }),
    );

    it('binds LIMIT and OFFSET', async () => {
      expect(await ids(sql`select id from book order by id limit ${2} offset ${1}`)).toEqual([2, 3]);
    });

    it('gives each run of a prepared statement the type of its own value', () =>
      withApp({ poolSize: 1 }, async ({ query }) => {
        for (const value of [null, 7, 'seven', 2 ** 40, '7.5', null, Buffer.from([7]), 'x'.repeat(70_000), 1e300]) {
          // With no column to go by, MySQL takes bytes for text.
          const expected = target.kind === 'mysql' && Buffer.isBuffer(value) ? value.toString() : value;
          expect(await query.value(sql`select ${value}`)).toEqual(expected);
        }
      }));

    it('refuses an object or array where a value is compared', async () => {
      await expect(ids(sql`select id from book where stock = ${{ stock: 1 }}`)).rejects.toThrow(InvalidArgumentError);
      await expect(ids(sql`select id from book where stock = ${[0]}`)).rejects.toThrow(InvalidArgumentError);
    });

    it.each([NaN, Infinity, new Date('+010000-01-01T00:00:00Z')])('refuses %s, which it cannot hold', (value) =>
      expect(app.query.value(sql`select ${value}`)).rejects.toThrow(InvalidArgumentError),
    );

    it('bounds the statements that a connection keeps prepared', () =>
      withApp({ poolSize: 1 }, async ({ query, dataSource }) => {
        const closed = async () => Number((await dataSource.query(`show status like 'Com_stmt_close'`))[0].Value);
        const before = await closed();

        await query.value(sql`select ${0}`, { prepare: false });
        expect((await closed()) - before).toBe(1);

        for (const n of range(250)) expect(await query.value(sql`select ${sql.unsafe(String(n))}`)).toBe(n);
        expect((await closed()) - before).toBeGreaterThan(150);
      }));

    it('sees a column that was added after the statement was prepared', () =>
      withApp({ poolSize: 1 }, async ({ query, outside }) => {
        const ann = () => query.one(sql`select * from author where id = ${1}`);
        await ann();
        await outside('alter table author add born date default 19700102 first');

        expect(await ann()).toEqual({ born: '1970-01-02', id: 1, name: 'Ann' });
      }));
  });

  describe('the lexer', () => {
    it.each<[keyof LexerResource, unknown]>([
      ['questionMark', [{ id: 5 }]],
      ['backticks', { 'a:b': 1, 'it`s ?': 2, id: 5 }],
      ['hashComment', 6],
      ['backslashes', { a: "it's :x", b: 'say ":y"', c: 'end\\', id: 5 }],
      ['assignment', 6],
      ['doubleMinus', 10],
      ['flatComment', 10],
    ])('reads %s', async (member, expected) => {
      expect(await app.get(LexerResource)[member](5)).toEqual(expected);
    });

    it("refuses the driver's own placeholder", () =>
      expect(ids(sql`select id from book where id = ? or id = ${1}`)).rejects.toThrow(/placeholder \?/));
  });

  describe('a write', () => {
    it.each([[[]], [['-FOUND_ROWS']]])('counts the rows matched, changed or not, with the flags %j', (flags) =>
      withApp({ flags }, async ({ update }) => {
        expect(await update.execute(sql`update book set stock = ${5} where author_id = ${1}`)).toBe(3);
        expect(await update.execute(sql`/* again */ update book set stock = ${5} where author_id = ${1}`)).toBe(3);
        expect(await update.execute(sql`update book set stock = ${5} where author_id = ${3}`)).toBe(0);
        expect(await update.execute(sql`delete from book where author_id = ${2}`)).toBe(2);
      }),
    );

    it('counts each row of an upsert, a REPLACE and an INSERT IGNORE once', async () => {
      const { update } = app;
      const orUpdate = sql`on duplicate key update big = 9`;

      expect(await update.execute(sql`insert into sample (id) values (1), (2)`)).toBe(2);
      expect(await update.execute(sql`insert into sample (id) values (1) ${orUpdate}`)).toBe(1);
      expect(await update.execute(sql`insert into sample (id) values (1), (2), (3) ${orUpdate}`)).toBe(3);
      expect(await update.execute(sql`replace into sample (id, big) values (1, 7)`)).toBe(1);
      expect(await update.execute(sql`insert ignore into sample (id) values (1), (4)`)).toBe(1);
      expect(await update.execute(sql`insert into sample (id) select id + 10 from book`)).toBe(5);
      expect(await update.execute(sql`insert into sample (id) select id from book where false`)).toBe(0);
    });

    @ArteryResource()
    class AuthorResource {
      @Insert('insert into author (name) values (:name) returning id', { returning: 'value' })
      add!: (name: string) => Promise<number | null>;
    }

    if (type === 'mariadb') {
      it('gives what RETURNING selects', () =>
        withApp({}, async ({ get }) => expect(await get(AuthorResource).add('Di')).toBe(4), {
          resources: [AuthorResource],
        }));
    } else {
      it('is refused at start-up if it has RETURNING, whatever the verification', async () => {
        const starting = start({ resources: [AuthorResource], artery: { verify: 'off' } }).then((own) => own.close());

        await expect(starting).rejects.toThrow(DefinitionError);
        await expect(starting).rejects.toThrow(/AuthorResource\.add[^]*MySQL[^]*RETURNING/);
      });

      it('is refused before it runs if its fragment has RETURNING', async () => {
        const insert = sql`insert into sample (id) values (1) returning id`;

        await expect(app.update.execute(insert, { returning: 'value' })).rejects.toThrow(/MySQL[^]*RETURNING/);
        expect(await app.outside('select id from sample')).toEqual([]);
      });
    }
  });

  describe('values', () => {
    const everyKind = {
      id: 1,
      big: `-${BEYOND_DOUBLE}`,
      huge: '18446744073709551615',
      price: WIDE_DECIMAL,
      ratio: 1.1,
      flag: true,
      day: '2024-03-01',
      moment: new Date('2024-03-01T23:30:00.123Z'),
      clock: '12:34:56',
      data: { list: [1, 'two'], empty: [] },
      bytes: Buffer.from([0, 255, 39]),
      label: 'Åsa 🎵',
    };

    it.each([{}, { timezone: 'Z' }, { timezone: '+09:00' }, { timezone: '-03:30' }, { dateStrings: ['DATE'] }])(
      'come back as stored, and as TypeORM reads them, with the options %j',
      (typeorm) =>
        withApp(typeorm, async ({ query, update, dataSource }) => {
          await update.execute(sql`insert into sample ${sql.values([everyKind])}`);
          await dataSource.manager.insert(Sample, { ...everyKind, id: 2 });
          const rows = await query.rows(sql`select * from sample order by id`, { as: Sample });

          // TypeORM moves a day when the DataSource's zone is east of the process's.
          const read = await dataSource.manager.find(Sample, { order: { id: 'ASC' } });
          expect(rows).toEqual(read.map((row) => ({ ...row, day: everyKind.day })));
          expect(rows).toMatchObject([1, 2].map((id) => ({ id, moment: everyKind.moment, label: everyKind.label })));
          expect(await query.rows(sql`select day, price, ratio from sample`)).toEqual(
            Array(2).fill({ day: '2024-03-01', price: WIDE_DECIMAL, ratio: 1.1 }),
          );
        }),
    );

    it.each([
      {},
      { supportBigNumbers: false, bigNumberStrings: false },
      { bigNumberStrings: false },
      { extra: { decimalNumbers: true } },
    ])('lose no digit of a BIGINT or DECIMAL, with the options %j', (typeorm) =>
      withApp(typeorm, async ({ query, update }) => {
        await update.execute(
          sql`insert into sample (id, big, huge, price)
            values (1, ${BigInt(BEYOND_DOUBLE)}, ${2n ** 64n - 1n}, ${WIDE_DECIMAL})`,
        );
        const select = sql`select big, huge, price from sample`;
        const digits = { big: BEYOND_DOUBLE, huge: '18446744073709551615', price: WIDE_DECIMAL };

        expect(await query.one(select, { as: Sample })).toMatchObject(digits);
        expect(await query.one(select, { bigint: 'string' })).toEqual(digits);
        expect(await query.value(select, { bigint: 'bigint' })).toBe(BigInt(BEYOND_DOUBLE));
        await expect(query.one(select)).rejects.toThrow(MappingError);
        expect(await query.value(sql`select count(*) from sample`)).toBe(1);
      }),
    );

    it('tell neighbouring 64-bit integers apart', async () => {
      await app.outside(`insert into sample (id, big) values (1, 9007199254740992), (2, ${BEYOND_DOUBLE})`);

      for (const big of [BEYOND_DOUBLE, BigInt(BEYOND_DOUBLE)]) {
        expect(await ids(sql`select id from sample where big = ${big}`)).toEqual([2]);
        expect(await ids(sql`select id from sample where big in (${[big, big, '7']})`)).toEqual([2]);
      }
    });

    it('keep DECIMAL arithmetic exact', async () => {
      await app.outside(`insert into sample (id, price) values (1, ${WIDE_DECIMAL})`);
      await app.update.execute(sql`update sample set price = price + ${1} + ${0.1}`);

      expect(await app.query.value(sql`select price from sample`)).toBe('12345678901234568.99');
    });

    it.each<[string, string, unknown]>([
      ['datetime', `'2024-03-01 00:00:00'`, new Date(2024, 2, 1)],
      ['datetime(6)', `'2024-03-01 00:00:01.000500'`, new Date(2024, 2, 1, 0, 0, 1)],
      ['timestamp(2)', `'2024-03-01 00:00:00.05'`, new Date(2024, 2, 1, 0, 0, 0, 50)],
      ['date', `'0099-01-02'`, '0099-01-02'],
      ['time', `'-838:59:59'`, '-838:59:59'],
      ['time', `'00:00:00'`, '00:00:00'],
      ['time(3)', `'01:02:03.045'`, '01:02:03.045'],
      ['time(3)', `'01:02:03.400'`, '01:02:03.400'],
      ['time(3)', `'01:02:03'`, '01:02:03.000'],
      ['year', '2024', 2024],
      ['int unsigned', '4294967295', 4294967295],
      ['mediumint', '-8388608', -8388608],
      ['double', '0.1', 0.1],
      ['bit(9)', '257', Buffer.from([1, 1])],
      [`set('a', 'b')`, `'b,a'`, 'a,b'],
      ['varchar(5) character set latin1', `'Åsa'`, 'Åsa'],
    ])('of the type %s read %s as the text protocol does', async (columnType, literal, expected) => {
      await app.outside(`${NO_CELLS}; create table cell (v ${columnType}); insert into cell values (${literal})`);

      expect(await app.query.value(sql`select v from cell`)).toEqual(expected);
    });

    it("pass through the app's typeCast", () => {
      const typeCast = (field: any, next: () => unknown) => (field.type === 'TINY' ? field.string() === '1' : next());
      return withApp({ extra: { typeCast } }, async ({ query, outside }) => {
        await outside(`insert into sample (id, flag, price) values (1, 1, ${WIDE_DECIMAL})`);

        expect(await query.one(sql`select flag, price from sample`)).toEqual({ flag: true, price: WIDE_DECIMAL });
      });
    });
  });

  describe('a list', () => {
    it('matches nothing when empty, and everything under NOT IN', () => checkEmptyList(app));

    const moment = new Date('2024-03-01T23:30:00.123Z');
    it.each<ListCase>([
      ['big', 7, 8, (index) => -index],
      ['big', BigInt(BEYOND_DOUBLE), 9007199254740992n, (index) => BigInt(-index)],
      ['huge', 2n ** 64n - 1n, 2n ** 64n - 2n, (index) => BigInt(index)],
      ['price', 0.1, 0.11, (index) => index + 0.5],
      ['label', 'it\'s "🎵"\\', 'it', (index) => `other ${index}`],
      ['moment', moment, new Date(+moment + 1), (index) => new Date(index * 1000)],
      ['bytes', Buffer.from([0, 255]), Buffer.from([0, 254]), (index) => Buffer.from(`other ${index}`)],
    ])('of any length finds in %s what a short one finds', (...given) => checkLongList(app, LONG, given));

    // MariaDB turns a list of a thousand values into a table.
    it('binds new values each time that its statement runs', () =>
      withApp({ poolSize: 1 }, async ({ query }) => {
        for (const { id, title } of [
          { id: 1, title: 'a_b' },
          { id: 5, title: 'why?' },
          { id: 3, title: '50%' },
        ]) {
          const [numbers, texts] = [
            [...range(2000, 10), id],
            [...range(2000, 1000).map(String), title],
          ];

          expect(await query.rows(sql`select id from book where id in (${numbers})`)).toEqual([{ id }]);
          expect(await query.rows(sql`select id from book where title in (${texts})`)).toEqual([{ id }]);
        }
      }));

    it.each([
      ['varchar(5) character set latin1', 'Åsa', 'Osa'],
      ['varchar(5) character set utf8mb3', 'Åsa', 'Osa'],
      ['varchar(5) collate utf8mb4_bin', 'Ann', 'ann'],
      ['varbinary(5)', 'Ann', 'ann'],
      ['text', `${'x'.repeat(600)}a`, `${'x'.repeat(600)}b`],
      [`enum('up', 'down')`, 'down', 'up'],
      ['date', '2024-03-01', '2024-03-02'],
      ['decimal(30, 2)', '1234567890123.45', '1234567890123.46'],
    ])('of strings finds in a column of %s what a short one finds', async (columnType, hit, miss) => {
      await app.outside(`${NO_CELLS}; create table cell (id int, v ${columnType})`);
      await app.update.execute(sql`insert into cell values (1, ${hit}), (2, ${miss})`);

      for (const length of [0, 2, 2000, 20_000]) {
        const list = [...range(length, 30_000_000).map(String), hit];
        expect([length, await ids(sql`select id from cell where v in (${list})`)]).toEqual([length, [1]]);
      }
    });

    it('of decimals wider than a float is exact when each is cast', async () => {
      await app.outside(`insert into sample (id, price) values (1, ${WIDE_DECIMAL}), (2, 12345678901234567.88)`);
      const prices = sql.join([WIDE_DECIMAL, '3'].map((price) => sql`cast(${price} as decimal(30, 2))`));

      expect(await ids(sql`select id from sample where price in (${prices})`)).toEqual([1]);
    });

    it('of decimals wider than a float is exact in a CRUD member', async () => {
      await app.outside(`insert into sample (id, price) values (1, ${WIDE_DECIMAL}), (2, 12345678901234567.88)`);

      expect(await app.get(SampleResource).deleteWhere({ price: In([WIDE_DECIMAL, '3']) })).toBe(1);
      expect(await ids(sql`select id from sample`)).toEqual([2]);
    });

    it("of any length compares text by the column's collation, and works in a write", async () => {
      await app.outside(`insert into sample (id, label) values (1, 'Åsa'), (2, 'Bo')`);
      const list = [...range(LONG).map(String), 'ASA'];

      expect(await app.update.execute(sql`delete from sample where label in (${list})`)).toBe(1);
      expect(await ids(sql`select id from sample`)).toEqual([2]);
    });

    it('of 64-bit integers as text is exact', async () => {
      await app.outside(`insert into sample (id, big) values (1, 9007199254740992), (2, ${BEYOND_DOUBLE})`);
      const among = (length: number) =>
        ids(sql`select id from sample where big in (${[...range(length).map(String), BEYOND_DOUBLE]})`);

      expect(await among(20_000)).toEqual([2]);
      expect(await among(LONG)).toEqual([2]);
    });
  });

  describe('a stream', () => {
    const series = (count: number) => sql.unsafe(mysqlSeries(target, count));
    // Larger than the buffers between the server and the reader, so that the statement is still running.
    const many = (count: number) =>
      app.query.stream<{ id: number }>(sql`select seq as id, repeat('x', 500) as pad from ${series(count)}`);

    it('lets other calls run between its rows', async () => {
      const counts = [];
      for await (const { id } of many(20_000)) {
        if (id % 10_000 === 1) counts.push(await app.query.value(sql`select count(*) from book`));
      }

      expect(counts).toEqual([5, 5]);
    });

    it("shares a transaction's connection with Artery's and TypeORM's statements", async () => {
      const seen: number[] = [];
      await app.get(ArteryTransactions).run(async () => {
        for await (const { id } of many(20_000)) {
          seen.push(id);
          if (id === 1) await app.dataSource.query('insert into sample (id) values (1)');
          if (id === 2) await app.update.execute(sql`insert into sample (id) values (2)`);
          if (id === 3) expect(await collect(many(300))).toHaveLength(300);
        }
      });

      expect(seen).toEqual(range(20_000));
      expect(await ids(sql`select id from sample order by id`)).toEqual([1, 2]);
    });

    it('stops an endless statement when it is left, and the transaction goes on', async () => {
      await app.get(ArteryTransactions).run(async () => {
        await app.update.execute(sql`insert into sample (id) values (1)`);
        for await (const { id } of many(1e12)) if (id === 300) break;
        await app.update.execute(sql`insert into sample (id) values (2)`);
      });

      expect(await ids(sql`select id from sample order by id`)).toEqual([1, 2]);
    });

    it('fails, and does not just end, when the statement fails half way', async () => {
      const failing = sql`select (select id from book where id = 1 or seq > 500) as id from ${series(1000)}`;

      await expect(collect(app.query.stream(failing))).rejects.toThrow(DatabaseError);
    });

    it('fails when its connection is lost', async () => {
      const reading = async () => {
        const rows = app.query.stream<{ id: number; thread: number }>(
          sql`select seq as id, connection_id() as thread from ${series(1e12)}`,
        );
        for await (const { id, thread } of rows) if (id === 1) await app.outside(`kill connection ${thread}`);
      };

      await expect(reading()).rejects.toThrow(ConnectionError);
      expect(await app.query.value(sql`select count(*) from book`)).toBe(5);
    });
  });

  describe('a failure', () => {
    it.each<[string, Sql, Function, object]>([
      ['unique', sql`insert into author (name) values (${'Ann'})`, UniqueViolationError, { constraint: 'name' }],
      [
        'foreign key',
        sql`insert into book (id, author_id, title) values (9, 9, ${'Ann'})`,
        ForeignKeyViolationError,
        { table: 'book', columns: ['author_id'] },
      ],
      ['not null', sql`insert into author (name) values (${null})`, NotNullViolationError, { columns: ['name'] }],
      ['wrong type', sql`update book set stock = ${'Ann'}`, DatabaseError, {}],
    ])('of the kind %s has its class, and shows no value', async (_, statement, ErrorClass, facts) => {
      const error: any = await app.update.execute(statement).catch((thrown: unknown) => thrown);

      expect(error.constructor).toBe(ErrorClass);
      expect(error).toMatchObject(facts);
      expect(`${error.stack} ${error.cause.stack} ${JSON.stringify(error)}`).not.toContain('Ann');
    });

    it('of a CHECK names the constraint', () =>
      withApp({}, async ({ update, outside }) => {
        await outside('alter table book add constraint in_stock check (stock >= 0)');
        const selling = update.execute(sql`update book set stock = ${-1}`);

        await expect(selling).rejects.toThrow(CheckViolationError);
        await expect(selling).rejects.toMatchObject({ constraint: 'in_stock' });
      }));

    it('to answer in time stops the statement on the server, with no connection to spare', () =>
      withApp({ poolSize: 1 }, async ({ query }) => {
        await expect(query.value(sql`select sleep(600)`, { timeoutMs: 50 })).rejects.toThrow(QueryTimeoutError);
        expect(await query.value(sql`select count(*) from book`)).toBe(5);
      }));
  });
}
