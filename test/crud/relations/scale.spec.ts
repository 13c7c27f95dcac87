import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { ArteryTransactions } from 'nestjs-artery';
import { EntitySchema, LessThan } from 'typeorm';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../../support/index.js';
import { useRoundTripRelay } from '../../support/round-trips.js';
import { type CrudApp, startCrud } from '../start-crud.js';
import { Album, ids, MUSIC, storeMusic } from './music.entities.js';

type Row = Record<string, any>;

/** More than PostgreSQL and SQLite take as parameters, and with two columns more than MySQL does. `ARTERY_TEST_PARENTS=100000` tries more. */
const PARENTS = Number(process.env.ARTERY_TEST_PARENTS ?? 34_000);

const [n, code, part] = [{ type: 'int' }, { type: 'varchar', length: 12 }, { type: 'int' }] as const;
const children = (inverseSide: string) => ({ type: 'one-to-many', target: 'kid', inverseSide }) as const;
const parentBy = (...names: string[]) =>
  ({
    type: 'many-to-one',
    target: 'parent',
    joinColumn: names.map((name) => ({ name, referencedColumnName: name })),
  }) as const;
const Parent = new EntitySchema<Row>({
  name: 'parent',
  columns: { n: { ...n, primary: true }, code, part },
  relations: { byNumber: children('byNumber'), byText: children('byText'), byBoth: children('byBoth') },
});
const Kid = new EntitySchema<Row>({
  name: 'kid',
  columns: { id: { ...n, primary: true }, n, code, part },
  relations: { byNumber: parentBy('n'), byText: parentBy('code'), byBoth: parentBy('part', 'code') },
});

describeOn([postgres, mysql, mariadb, sqlite], 'relations of many parents', (target) => {
  let app: CrudApp;
  beforeAll(async () => {
    // With one connection, a stream that wanted a second would wait for ever.
    const typeorm = target.kind === 'sqlite' ? {} : { poolSize: 1 };
    app = await startCrud(target, [Parent, Kid], { synchronize: false, artery: { verify: 'off' }, typeorm });
    const text = target.kind === 'postgres' || target.kind === 'sqlite' ? "'c' || n" : "concat('c', n)";
    for (const sql of [
      'create table digit (d int)',
      `insert into digit values ${Array.from({ length: 400 }, (_, d) => `(${d})`).join()}`,
      'create table parent (n int primary key, code varchar(12) unique, part int)',
      `insert into parent select n, ${text}, n % 7 from (select a.d * 400 + b.d as n from digit a, digit b) s where n < ${PARENTS}`,
      'create table kid (id int primary key, n int, code varchar(12), part int)',
      'insert into kid select n, n, code, part from parent where n % 100 = 0',
      'create index kid_n on kid (n)',
      'create index kid_code on kid (code, part)',
    ]) {
      await app.dataSource.query(sql);
    }
  }, 60_000);
  afterAll(() => app.close());

  const isWrong = (names: string[]) => (parent: Row) =>
    names.some((name) => String(ids(parent[name])) !== (parent.n % 100 === 0 ? String(parent.n) : ''));

  it('take as many statements as a few do, whatever the key', async () => {
    const relations = { byNumber: true, byText: true, byBoth: true };
    let parents: Row[] = [];
    const sent = await app.sqlOf(async () => (parents = await app.crud(Parent).find({}, { relations })));
    expect([parents.length, parents.filter(isWrong(Object.keys(relations)))]).toEqual([PARENTS, []]);
    const isChunked = target.kind === 'mysql' || target.kind === 'mariadb';
    expect(sent).toHaveLength(3 + (isChunked ? Math.ceil(PARENTS / 32_700) : 1));
  }, 120_000);

  it('stream a batch at a time on one connection, and free it when the loop ends early', async () => {
    let count = 0;
    const sent = await app.sqlOf(async () => {
      for await (const parent of app.crud(Parent).stream({ n: LessThan(20_000) }, { relations: { byNumber: true } })) {
        if (isWrong(['byNumber'])(parent)) throw new Error(`Parent ${parent.n} has the wrong list.`);
        if (++count === 3000) break;
      }
    });
    expect(count).toBe(3000);
    expect(sent.length).toBeGreaterThan(2);
    expect(sent.length).toBeLessThan(50);
    expect(await app.crud(Kid).exists({ id: 0 })).toBe(true);
  });
});

describeOn([postgres], 'the round trips of relations', (target) => {
  const relay = useRoundTripRelay(target);
  let app: CrudApp;
  beforeAll(async () =>
    storeMusic((app = await startCrud(target, MUSIC, { typeorm: { port: relay.port, poolSize: 1 } }))),
  );
  afterAll(() => app.close());

  const read = () =>
    app.crud(Album).find({}, { relations: { artist: { biography: true }, tracks: { genre: true }, tags: true } });

  it('are one a level, in a transaction too', async () => {
    await read();
    expect(await relay.count(read)).toBe(3);
    await app.get(ArteryTransactions).run(async () => {
      await read();
      expect(await relay.count(read)).toBe(3);
    });
  });

  it('go on after a migration has changed a related table', async () => {
    const before = await read();
    await app.dataSource.query('alter table tag alter column name type text');
    expect(await read()).toEqual(before);
  });

  it('report the statement of a level that fails, and leave the connection usable', async () => {
    await app.dataSource.query('alter table track rename column place to spot');
    await expect(read()).rejects.toThrow(/AlbumResource\.find.*place/);
    await app.dataSource.query('alter table track rename column spot to place');
    expect(await read()).toHaveLength(5);
  });
});
