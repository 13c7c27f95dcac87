import { describe, expect, it } from '@jest/globals';
import { ArteryVerifier, MappingError, NotFoundError, OptimisticLockError } from 'nestjs-artery';
import { EntitySchema, type EntitySchemaColumnOptions } from 'typeorm';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/index.js';
import { startCrud, useStarted } from './start-crud.js';

describeOn(
  [postgres, mysql, mariadb, sqlite],
  'CRUD on a table that does not store a write as it is sent',
  (target) => {
    const entities: EntitySchema[] = [];
    const setup: string[] = [];
    const id = { type: 'int', primary: true, generated: true } as const;
    const note = { type: 'varchar' } as const;
    const app = useStarted(() => startCrud(target, entities, { synchronize: false, artery: { verify: 'off' }, setup }));
    const contents = (name: string) => app.dataSource.query(`select * from ${name} order by id`);

    function table(name: string, columns: Record<string, EntitySchemaColumnOptions>, ...ddl: string[]) {
      const entity = new EntitySchema<any>({ name, columns: { id, note, ...columns } });
      entities.push(entity);
      setup.push(...ddl);
      return () => app.crud(entity);
    }

    table(
      'computed',
      { size: { type: 'int' }, serial: { type: 'int' } },
      `create table computed (id int primary key, note varchar(9), size int generated always as (length(note)) stored,
      serial int ${target.family === 'postgres' ? 'generated always as identity' : ''})`,
    );
    it('passes the start-up check, although its entity does not say so', async () => {
      expect((await app.get(ArteryVerifier).verify()).problems).toEqual([]);
    });

    if (target.family === 'postgres') {
      describe('under DO INSTEAD rules', () => {
        const rule = (name: string, action: string) =>
          `create rule ${name} as on insert to ruled where new.note = '${name}' do instead ${action}`;
        const ruled = table(
          'ruled',
          {},
          'create table ruled (id serial primary key, note text)',
          'create table ruled_child () inherits (ruled)',
          rule('renumbered', 'insert into ruled_child values (default, new.note)'),
          rule('moved', 'insert into ruled_child values (new.id, new.note)'),
          rule('dropped', 'nothing'),
        );

        it('gives each new row as it is stored, with the key that it has there', async () => {
          const notes = ['renumbered', 'moved', 'plain'];
          const given = [...notes.map((note) => ({ note })), ...notes.map((note, at) => ({ id: 100 + at, note }))];
          const stored = await ruled().insertMany(given);
          expect(stored.map((row) => row.note)).toEqual([...notes, ...notes]);
          expect(stored).toEqual(await contents('ruled'));
          expect(await contents('ruled_child')).toHaveLength(4);
        });

        it('upserts a row as read without adding a twin', async () => {
          const row = await ruled().insert({ note: 'renumbered' });
          const count = await ruled().count();
          expect(await ruled().upsert([row, { id: 900, note: 'moved' }])).toEqual([row, { id: 900, note: 'moved' }]);
          expect(await ruled().upsert([{ ...row, note: 'new' }])).toEqual([{ ...row, note: 'new' }]);
          expect(await ruled().count()).toBe(count + 1);
        });

        it('stores nothing if a row is dropped or gets a twin, and never gives another row for it', async () => {
          const { id } = await ruled().insert({ note: 'plain' });
          const before = await contents('ruled');
          for (const last of [{ note: 'dropped' }, { id, note: 'dropped' }, { id, note: 'moved' }]) {
            await expect(ruled().insertMany([{ note: 'moved' }, last])).rejects.toThrow(MappingError);
          }
          expect(await contents('ruled')).toEqual(before);
        });

        const frozen = table(
          'frozen',
          { version: { type: 'int', version: true } },
          'create table frozen (id serial primary key, note text, version int)',
          "create rule keep as on update to frozen where old.note = 'final' do instead nothing",
        );
        it('updates a row, or gives it as the rule has left it', async () => {
          const first = await frozen().insert({ note: 'a' });
          const row = await frozen().update({ ...first, note: 'final' });
          expect(row).toEqual({ id: 1, note: 'final', version: 2 });
          expect(await frozen().update({ ...row, note: 'b' })).toEqual(row);
          await expect(frozen().update(first)).rejects.toThrow(OptimisticLockError);
          await expect(frozen().upsert([first])).rejects.toThrow(OptimisticLockError);
          await expect(frozen().update({ ...row, id: 9 })).rejects.toThrow(NotFoundError);
        });
      });

      const viewed = table(
        'viewed',
        {},
        'create table hidden (id serial primary key, note text)',
        'create view viewed as select * from hidden',
        'create rule i as on insert to viewed do instead insert into hidden (note) values (upper(new.note)) returning *',
      );
      it('takes the new row from a rule that returns it', async () => {
        expect(await viewed().insert({ note: 'a' })).toEqual({ id: 1, note: 'A' });
        expect(await viewed().upsert([{ id: 1, note: 'b' }])).toEqual(await contents('hidden'));
      });

      const logged = table(
        'logged',
        {},
        'create table logged (id int primary key, note text)',
        'create rule shout as on insert to logged do also update logged set note = upper(note) where id = new.id',
      );
      it('upserts under a DO ALSO rule, and gives what the rule has stored', async () => {
        expect(await logged().upsert([{ id: 1, note: 'a' }])).toEqual([{ id: 1, note: 'A' }]);
        expect(await logged().upsert([{ id: 1, note: 'b' }])).toEqual([{ id: 1, note: 'b' }]);
      });

      const parents = table(
        'parent',
        {},
        'create table parent (id serial primary key, note text)',
        'create table heir () inherits (parent)',
        "insert into heir values (7, 'a')",
      );
      const dated = table(
        'dated',
        { at: { type: 'timestamp' } },
        'create table dated (id serial primary key, note text, at timestamp)',
        'create table dated_heir () inherits (dated)',
        "insert into dated_heir values (1, 'a', '2001-01-01 00:00:00.123456')",
      );
      it('keeps the microseconds of an inherited row that is upserted from JSON', async () => {
        await dated().upsert([{ ...JSON.parse(JSON.stringify(await dated().findById(1))), note: 'b' }]);
        expect(await app.dataSource.query("select note, to_char(at, 'US') as micros from dated")).toEqual([
          { note: 'b', micros: '123456' },
        ]);
      });

      it("upserts a row of an inheriting table, which the parent's index does not hold", async () => {
        const rows = [
          { id: 7, note: 'b' },
          { id: 8, note: 'c' },
        ];
        expect(await parents().upsert(rows)).toEqual(rows);
        expect(await contents('parent')).toEqual(rows);
      });
    }

    if (target.family === 'sqlite') {
      const shown = table(
        'shown',
        {},
        'create table base (id integer primary key, note text)',
        'create view shown as select * from base',
        'create trigger i instead of insert on shown begin insert into base values (new.id, upper(new.note)); end',
        'create trigger d instead of delete on shown begin delete from base where id = old.id; end',
        'create trigger u instead of update on shown begin update base set note = upper(new.note) where id = old.id; end',
      );
      it('upserts and updates through the triggers of a view', async () => {
        expect(await shown().upsert([{ id: 1, note: 'a' }])).toEqual([{ id: 1, note: 'A' }]);
        expect(await shown().upsert([{ id: 1, note: 'b' }])).toEqual([{ id: 1, note: 'B' }]);
        expect(await shown().update({ id: 1, note: 'c' })).toEqual({ id: 1, note: 'C' });
        expect(await contents('base')).toHaveLength(1);
      });

      for (const action of ['ignore', 'fail']) {
        const name = `on_${action}`;
        const crud = table(
          name,
          {},
          `create table ${name} (id integer primary key, note unique on conflict ${action})`,
        );
        it(`stores all rows or none under ON CONFLICT ${action}`, async () => {
          await expect(crud().insertMany([{ note: 'a' }, { note: 'a' }])).rejects.toThrow();
          expect(await contents(name)).toEqual([]);
        });
      }
    }
  },
);
