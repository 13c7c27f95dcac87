import { describe, expect, it } from '@jest/globals';
import { ArteryResource, ArteryTransactions, Update } from 'nestjs-artery';
import { EntitySchema, type QueryRunner } from 'typeorm';
import { describeOn, mariadb, mysql, postgres } from '../support/index.js';
import { startCrud, useStarted } from './start-crud.js';

@ArteryResource()
class Schema {
  @Update('alter table declared enable trigger fill')
  enable!: () => Promise<number>;
}

function entityOf(name: string, clock: 'timestamp' | 'datetime') {
  const text = { type: 'varchar', nullable: true } as const;
  return new EntitySchema<any>({
    name,
    columns: { id: { type: 'int', primary: true }, note: text, slug: text, at: { type: clock } },
  });
}

const throughJson = (value: unknown) => JSON.parse(JSON.stringify(value));

describeOn([postgres, mysql, mariadb], "CRUD right after a migration through the app's DataSource", (target) => {
  const isPostgres = target.family === 'postgres';
  const clock = isPostgres ? 'timestamp' : 'datetime';
  const names = isPostgres
    ? ['migrated', 'queried', 'by_runner', 'declared', 'joined', 'undone', 'finer']
    : ['moving', 'finer'];
  const entities = new Map(names.map((name) => [name, entityOf(name, clock)]));
  const trigger = (name: string) => `create trigger fill after insert on ${name} for each row execute function fill()`;
  const setup = names.map(
    (name) => `create table ${name} (id int primary key, note varchar(9), slug varchar(9),
      at ${clock}(3) default '2001-01-01'${name === 'finer' ? ' unique' : ''})`,
  );
  if (isPostgres) {
    setup.push(
      `create function fill() returns trigger language plpgsql as $$
        begin execute format('update %I set slug = upper(note)', tg_table_name); return null; end $$`,
      trigger('declared'),
      'alter table declared disable trigger fill',
      trigger('undone'),
    );
  }
  class Fill1700000000000 {
    up = (runner: QueryRunner) => runner.query(trigger('migrated'));
    down = () => Promise.resolve();
  }
  const app = useStarted(() =>
    startCrud(target, [...entities.values()], {
      synchronize: false,
      artery: { verify: 'off' },
      resources: [Schema],
      typeorm: { migrations: [Fill1700000000000] },
      setup,
    }),
  );
  const crud = (name: string) => app.crud(entities.get(name)!);
  const run = (statement: string) => app.dataSource.query(statement);

  it('upserts by a timestamp that has gained digits, and adds no twin', async () => {
    await crud('finer').insert({ id: 1, note: 'a' });
    await run(`alter table finer ${isPostgres ? 'alter at type' : 'modify at'} ${clock}(6)`);
    await run("update finer set at = '2001-01-01 00:00:00.123456'");
    const { at } = throughJson(await crud('finer').findById(1));
    await crud('finer').upsert([{ id: 2, at, note: 'b' }], ['at']);
    expect(await run('select id, note from finer')).toEqual([{ id: 1, note: 'b' }]);
  });

  if (!isPostgres) {
    it('lets a new ON UPDATE move a timestamp that came through JSON', async () => {
      const row = await crud('moving').insert({ id: 1, note: 'a' });
      await run('/* a comment */ ALTER table moving modify at datetime(3) on update current_timestamp(3)');
      const [stored] = await crud('moving').upsert([{ ...throughJson(row), note: 'b' }]);
      expect(stored.at.getFullYear()).toBeGreaterThan(2001);
    });
    return;
  }

  describe('gives what an AFTER trigger has stored', () => {
    let id = 0;
    const slugOfNew = async (name: string) => (await crud(name).insert({ id: ++id, note: 'a' })).slug;

    it('when a script creates it', async () => {
      expect(await slugOfNew('queried')).toBeNull();
      await run(`set local lock_timeout = '9s'; -- the trigger\n do $$ begin ${trigger('queried')}; end $$`);
      expect(await slugOfNew('queried')).toBe('A');
    });

    it('when a declared statement enables it', async () => {
      expect(await slugOfNew('declared')).toBeNull();
      await app.get(Schema).enable();
      expect(await slugOfNew('declared')).toBe('A');
    });

    it("when a runner's transaction commits it, although the catalog was read in between", async () => {
      const runner = app.dataSource.createQueryRunner();
      await runner.startTransaction();
      await runner.query(trigger('by_runner'));
      await crud('by_runner').insertMany([]);
      await runner.commitTransaction();
      await runner.release();
      expect(await slugOfNew('by_runner')).toBe('A');
    });

    it('in the transaction that creates it, although another caller has read the catalog since', async () => {
      const transactions = app.get(ArteryTransactions);
      await transactions.run(async () => {
        await run(trigger('joined'));
        await transactions.run(() => crud('joined').insertMany([]), { propagation: 'requiresNew' });
        expect(await slugOfNew('joined')).toBe('A');
      });
    });

    it('when runMigrations creates it', async () => {
      expect(await slugOfNew('migrated')).toBeNull();
      await app.dataSource.runMigrations();
      expect(await slugOfNew('migrated')).toBe('A');
    });

    it('when its removal is rolled back', async () => {
      const removal = app.get(ArteryTransactions).run(async () => {
        await run('drop trigger fill on undone');
        expect(await slugOfNew('undone')).toBeNull();
        throw new Error('Undo.');
      });
      await expect(removal).rejects.toThrow('Undo.');
      expect(await slugOfNew('undone')).toBe('A');
    });
  });
});
