import { createHash } from 'node:crypto';
import { beforeEach, describe, expect, it } from '@jest/globals';
import { ArteryResource, DatabaseError, QueryTemplate, Select, sql, Update } from 'nestjs-artery';
import { describeEachServer } from '../faults/fault.fixture.js';
import { useNoteApp } from '../support/note.fixture.js';

@ArteryResource()
class ItemResource {
  @Select('select * from item where id = :id')
  byId!: (id: number | string) => Promise<object[]>;

  @Update('update item set n = n + 1 where id = :id')
  bump!: (id: number) => Promise<number>;
}

const CREATE_ITEM = 'create table item (id integer primary key, n integer); insert into item values (1, 0)';
const options = { resources: [ItemResource], setup: [CREATE_ITEM], typeorm: { poolSize: 1 } };

describeEachServer('after a migration', (target) => {
  const app = useNoteApp({ ...options, target });
  const byId = (id: number | string = 1) => app.get(ItemResource).byId(id);
  beforeEach(() => app.outside(`drop table item; ${CREATE_ITEM}`));

  it.each([
    ['outside a transaction', () => byId()],
    ['in a transaction', () => app.run(() => byId())],
  ])('select * gives the new columns %s', async (_, call) => {
    await byId();
    expect(await call()).toEqual([{ id: 1, n: 0 }]);
    await app.outside("alter table item add column label varchar(9) default 'new'");
    expect(await call()).toEqual([{ id: 1, n: 0, label: 'new' }]);
    await app.outside('alter table item rename column label to title');
    expect(await call()).toEqual([{ id: 1, n: 0, title: 'new' }]);
  });

  it('a parameter follows its column to a new type', async () => {
    await byId();
    await app.outside(
      "drop table item; create table item (id varchar(9), n integer); insert into item values ('x', 7)",
    );

    expect(await byId('x')).toEqual([{ id: 'x', n: 7 }]);
  });
});

describe('prepared statements on PostgreSQL', () => {
  const app = useNoteApp(options);
  const items = () => app.get(ItemResource);
  const prepared = (): Promise<{ name: string; statement: string }[]> =>
    app.dataSource.query('select name, statement from pg_prepared_statements');

  it('are named by their text, and left out with prepare: false', async () => {
    await items().byId(1);
    await app.get(QueryTemplate).value(sql`select 'unprepared'`, { prepare: false });
    const statements = await prepared();

    expect(statements.map(({ statement }) => statement)).toEqual(['select * from item where id = $1']);
    expect(statements[0].name).toContain(
      createHash('sha256').update(statements[0].statement).digest('hex').slice(0, 40),
    );
  });

  it.each(['deallocate all', 'discard all'])('come back after %s, and a write runs once', async (reset) => {
    await app.outside('update item set n = 0');
    await items().bump(1);
    await app.dataSource.query(reset);
    await items().bump(1);
    await app.dataSource.query(reset);
    await app.run(() => items().bump(1));
    await items().bump(1);

    expect(await items().byId(1)).toEqual([{ id: 1, n: 4 }]);
    expect((await prepared()).map(({ statement }) => statement)).toContain('update item set n = n + 1 where id = $1');
  });

  it('do not hide a true error', async () => {
    await items().byId(1);

    await expect(items().byId('not a number')).rejects.toThrow(DatabaseError);
    expect(await items().byId(1)).toHaveLength(1);
  });

  it('are at most 200 a connection', async () => {
    const value = (n: number) => app.get(QueryTemplate).value(sql`select ${sql.unsafe(String(n))}`);
    for (let n = 0; n < 450; n++) expect(await value(n % 300)).toBe(n % 300);

    expect((await prepared()).length).toBeGreaterThan(100);
    expect((await prepared()).length).toBeLessThanOrEqual(200);
  });
});
