// Tries the three rules of docs/existing-tables.md on a table for every column type.
// The type is the primary key `k`, the unique key `u` and the plain column `v`. A seed decides what else each table
// has: ARTERY_TEST_SEED picks another.

import { afterAll, beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { DataSource, type DataSourceOptions, EntitySchema, In } from 'typeorm';
import { describeOn, mariadb, mysql, postgres, sqlite, type Target } from '../support/index.js';
import { type ColumnType, columnTypes, typeSetup } from './column-types.fixture.js';
import { type CrudApp, startCrud } from './start-crud.js';

const seed = Number(process.env.ARTERY_TEST_SEED ?? 1);
const FEATURES = fc.record({
  transformer: fc.boolean(),
  hasDefault: fc.boolean(),
  identity: fc.boolean(),
  generated: fc.boolean(),
  /** `ON UPDATE` where there is one, else a trigger. */
  maintained: fc.boolean(),
  throughJson: fc.boolean(),
});
type Features = typeof FEATURES extends fc.Arbitrary<infer Value> ? Value : never;

const LONG_AGO = '2001-01-01 00:00:00';
const boxed = { from: (value: unknown) => ({ boxed: value }), to: (value: any) => value.boxed };

function tableOf({ family }: Target, name: string, type: ColumnType, features: Features) {
  const { transformer, hasDefault, generated, maintained } = features;
  const identity = features.identity && family === 'postgres';
  const typed = { ...type.column, transformer: transformer ? boxed : undefined };
  const clock = family === 'postgres' ? 'timestamp' : 'datetime';
  const definitions = [
    `k ${type.noKey ? 'int' : type.ddl} not null primary key`,
    `u ${type.noKey ? 'int' : type.ddl} not null unique`,
    `v ${type.ddl} null`,
    'n int not null',
    `note varchar(20) not null${hasDefault ? " default 'none'" : ''}`,
    `twice int${generated ? ' generated always as (length(note) * 2) stored' : ''}`,
    `serial int${identity ? ' generated always as identity' : ''}`,
    `touched ${clock} default '${LONG_AGO}'${maintained && family === 'mysql' ? ' on update current_timestamp' : ''}`,
  ];
  const trigger = {
    postgres: `create trigger touch before update on ${name} for each row execute function touch()`,
    sqlite: `create trigger ${name}_touch after update on ${name} begin
      update ${name} set touched = current_timestamp where n = new.n; end`,
    mysql: undefined,
  }[family];
  const rows = type.values.map(
    (value, n) => `(${type.noKey ? `${n}, ${n}` : `${value}, ${value}`}, ${value}, ${n}, 'old')`,
  );
  const key = type.noKey ? { type: 'int' as const } : typed;
  return {
    name,
    type,
    ...features,
    setup: [
      `create table ${name} (${definitions.join(', ')})`,
      `insert into ${name} (k, u, v, n, note) values ${rows.join(', ')}`,
      ...(maintained && trigger ? [trigger] : []),
    ],
    // The entity says nothing of what the table maintains.
    entity: new EntitySchema<any>({
      name,
      columns: {
        k: { ...key, primary: true },
        u: key,
        v: { ...typed, nullable: true },
        n: { type: 'int' },
        note: { type: 'varchar' },
        twice: { type: 'int', nullable: true },
        serial: { type: 'int', nullable: true },
        touched: { type: clock },
      },
    }),
  };
}

/** The installed TypeORM's driver, with its default options. It never connects. */
function driverOf({ kind }: Target) {
  return new DataSource({
    type: kind === 'sqlite' ? 'better-sqlite3' : kind,
    database: ':memory:',
  } as DataSourceOptions).driver;
}

describeOn([postgres, mysql, mariadb, sqlite], `the laws of CRUD, seed ${seed}`, (target) => {
  const types = columnTypes(target);
  const features = fc.sample(FEATURES, { seed, numRuns: types.length });
  const driver = driverOf(target);
  // An older TypeORM refuses to start with a type that it does not know.
  const isKnown = ({ column }: ColumnType) =>
    typeof column.type !== 'string' ||
    driver.supportedDataTypes.includes(driver.normalizeType(column as never) as never);
  const tables = types.flatMap((type, at) => (isKnown(type) ? [tableOf(target, `t${at}`, type, features[at])] : []));
  for (const type of types) if (!isKnown(type)) it.todo(`hold for ${type.ddl}, which this TypeORM does not know`);
  let app: CrudApp;

  beforeAll(async () => {
    const touch = `create function touch() returns trigger language plpgsql as $$
      begin new.touched = now(); return new; end $$`;
    app = await startCrud(
      target,
      tables.map(({ entity }) => entity),
      {
        synchronize: false,
        artery: { verify: 'off' },
        setup: [
          ...typeSetup(target),
          ...(target.family === 'postgres' ? [touch] : []),
          ...tables.flatMap(({ setup }) => setup),
        ],
      },
    );
  }, 120_000);
  afterAll(() => app?.close());

  /** What the table holds, as the database itself prints it. */
  function contents({ name, type }: (typeof tables)[number]): Promise<Record<string, unknown>[]> {
    const print = (column: string) => {
      if (target.family !== 'mysql') return target.family === 'postgres' ? `${column}::text` : `quote(${column})`;
      return type.ddl.startsWith('float') && column.length === 1 ? `concat(${column} * 1e0)` : `hex(concat(${column}))`;
    };
    const exact = ['k', 'u', 'v', 'serial', 'touched'].map((column) => `${print(column)} as ${column}`);
    return app.dataSource.query(`select ${exact.join(', ')}, note, twice from ${name} order by n`);
  }

  function isReadByTypeOrm(type: ColumnType): boolean {
    if (type.notAsTypeOrm || (target.family === 'sqlite' && type.ddl === 'bigint')) return false;
    // By default TypeORM 0.3 reads a shape with AsText, which MySQL 8 lacks. Artery has to work under that default too.
    const { legacySpatialSupport } = driver.options as { legacySpatialSupport?: boolean };
    return !(target.kind === 'mysql' && legacySpatialSupport && driver.spatialTypes.includes(type.column.type));
  }

  for (const table of tables) {
    const { type, entity, generated, maintained } = table;
    const throughJson = table.throughJson && !type.noJson;
    const traits = Object.keys(features[0]).filter((name) => table[name as keyof Features]);

    it(`hold for ${type.ddl} in ${table.name}, with ${traits.join(', ') || 'nothing else'}`, async () => {
      const crud = app.crud(entity);
      const read = async () => {
        const rows = await crud.find({}, { sort: 'n' });
        return throughJson ? (JSON.parse(JSON.stringify(rows)) as any[]) : rows;
      };
      const numbers = (rows: any[]) => rows.map((row) => row?.n);
      // An invalid Date equals nothing, not even itself.
      const shown = (value: unknown) =>
        JSON.stringify(value, (_, item) => (typeof item === 'number' ? `${item}` : item));
      const rows = await read();
      const original = await contents(table);
      if (isReadByTypeOrm(type)) {
        expect(shown(rows)).toBe(shown(await app.dataSource.getRepository(entity).find({ order: { n: 'ASC' } })));
      }

      // 1. An entity as read finds its own row.
      for (const row of rows) {
        expect(numbers([await crud.findById(row.k)])).toEqual([row.n]);
        if (type.lossy) continue;
        expect(numbers(await crud.find({ v: row.v }))).toEqual([row.n]);
        expect(await crud.updateWhere({ u: row.u, v: In([row.v]) }, { n: row.n })).toBe(1);
      }

      // 2. Writing it back changes what was changed, and what the table maintains.
      const writes: Record<string, (changed: any[]) => Promise<any[]>> = {
        update: async (changed) => {
          const stored = [];
          for (const row of changed) stored.push(await crud.update(row));
          return stored;
        },
        upsert: (changed) => crud.upsert(changed),
        'upsert by u': (changed) => crud.upsert(changed, ['u']),
      };
      for (const [note, write] of Object.entries(writes)) {
        const stored = await write((await read()).map((row) => ({ ...row, note })));
        const touched = maintained ? expect.not.stringContaining(String(original[0].touched)) : original[0].touched;
        const twice = generated ? note.length * 2 : null;
        expect(await contents(table)).toEqual(original.map((row) => ({ ...row, note, twice, touched })));
        expect(shown(stored)).toBe(shown(await read()));
        if (maintained && target.family === 'mysql') await crud.updateWhere({ note }, { touched: LONG_AGO });
      }

      // 3. A call that rejects has stored nothing.
      const before = await contents(table);
      const spoilt = (await read()).map((row, at, all) => ({ ...row, note: at < all.length - 1 ? 'lost' : null }));
      await expect(crud.upsert(spoilt)).rejects.toThrow();
      expect(await contents(table)).toEqual(before);

      const last = await read();
      for (const [at, row] of last.entries()) {
        const byValue = at % 2 === 1 && !type.lossy;
        expect(await (byValue ? crud.deleteWhere({ v: row.v }) : crud.deleteById(row.k))).toBe(1);
      }
      expect(await contents(table)).toEqual([]);
      if (type.lossy || type.noInsert) return;
      const inserted = await crud.insertMany(last);
      expect(shown(inserted)).toBe(shown(await read()));
      expect(shown(inserted.map(({ k, u, v }) => [k, u, v]))).toBe(shown(last.map(({ k, u, v }) => [k, u, v])));
    });
  }
});
