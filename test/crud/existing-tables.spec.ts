import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { InvalidArgumentError, MappingError, NotFoundError, OptimisticLockError } from 'nestjs-artery';
import {
  AfterLoad,
  Column,
  Entity,
  EntitySchema,
  type EntitySchemaColumnOptions,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { collect } from '../support/collect.js';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/index.js';
import { useRoundTripRelay } from '../support/round-trips.js';
import { type CrudApp, startCrud } from './start-crud.js';

@Entity('zero_class')
class StartsAtZero {
  @PrimaryGeneratedColumn() id: number = 0;
  @Column('varchar') note: string = '';
}

@Entity('loud')
class Loud {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') note!: string;

  @AfterLoad()
  refuse() {
    throw new Error('Not loaded.');
  }
}

describeOn([postgres, mysql, mariadb, sqlite], 'CRUD on a table that was there before', (target) => {
  const { family } = target;
  const counter = {
    postgres: 'serial primary key',
    mysql: 'int auto_increment primary key',
    sqlite: 'integer primary key',
  }[family];
  const clock = family === 'postgres' ? 'timestamp' : 'datetime';
  const id = { type: 'int', primary: true, generated: true } as const;
  const note = { type: 'varchar' } as const;
  const text = 'note varchar(20)';
  const entities: any[] = [StartsAtZero, Loud];
  const setup = [
    ...(family === 'mysql' ? ["set sql_mode = 'no_auto_value_on_zero'"] : []),
    `create table zero_class (id ${counter}, ${text})`,
    `create table loud (id ${counter}, ${text})`,
    "insert into zero_class values (0, 'unknown')",
  ];
  const relay = family === 'postgres' ? useRoundTripRelay(target) : undefined;
  let app: CrudApp;
  const run = (statement: string) => app.dataSource.query(statement);
  const notes = async (name: string) =>
    (await run(`select note from ${name} order by note`)).map((row: any) => row.note);

  /** Declares a table and its entity, and gives their resource. */
  function table(name: string, ddl: string, columns: Record<string, EntitySchemaColumnOptions>, ...more: string[]) {
    const entity = new EntitySchema<any>({ name, columns });
    entities.push(entity);
    setup.push(`create table ${name} (${ddl})`, ...more);
    return () => app.crud(entity);
  }

  beforeAll(async () => {
    const typeorm = relay && { port: relay.port };
    app = await startCrud(target, entities, { synchronize: false, artery: { verify: 'off' }, setup, typeorm });
  });
  afterAll(() => app?.close());

  describe('with a row whose key is 0', () => {
    const zeros = table('zero', `id ${counter}, ${text}`, { id, note }, "insert into zero values (0, 'unknown')");
    const empty = table('no_zero', `id ${counter}, ${text}`, { id, note });

    it('updates that row', async () => {
      expect(await zeros().upsert([{ ...(await zeros().findById(0)), note: 'new' }])).toEqual([{ id: 0, note: 'new' }]);
      expect(await notes('zero')).toEqual(['new']);
    });

    it('asks for new keys where there is no such row', async () => {
      expect(
        await empty().upsert([
          { id: 0, note: 'a' },
          { id: 0, note: 'b' },
        ]),
      ).toMatchObject([{ id: 1 }, { id: 2 }]);
    });

    it('tells that row from a new instance that starts at 0', async () => {
      const crud = app.crud(StartsAtZero);
      const stored = Object.assign((await crud.findById(0))!, { note: 'read' });
      const created = Object.assign(new StartsAtZero(), { note: 'new' });
      expect(await crud.upsert([created, stored, { note: 'plain' }])).toMatchObject([{ id: 1 }, { id: 0 }, { id: 2 }]);
      expect(await notes('zero_class')).toEqual(['new', 'plain', 'read']);
    });
  });

  describe('with a unique key for live rows only', () => {
    const columns = { id, note, email: note, gone: { type: clock, deleteDate: true, nullable: true } } as const;
    const ddl = `id ${counter}, ${text}, email varchar(20), gone ${clock} null`;
    const live = 'case when gone is null then 1 end';
    const kinds: [string, ReturnType<typeof table>, string[]][] = [
      [
        'computed',
        table('computed', `${ddl}, live int generated always as (${live}) stored, unique (email, live)`, columns),
        ['email'],
      ],
      [
        'named',
        table('named', `${ddl}, live int generated always as (${live}) stored, unique (email, live)`, {
          ...columns,
          live: { type: 'int' },
        }),
        ['email', 'live'],
      ],
    ];
    if (family !== 'mysql') {
      kinds.push([
        'partly',
        table('partly', ddl, columns, 'create unique index p on partly (email) where gone is null'),
        ['email'],
      ]);
    }
    if (target.kind === 'mysql' || family === 'postgres') {
      kinds.push([
        'functional',
        table('functional', ddl, columns, `create unique index f on functional (email, (${live}))`),
        ['email'],
      ]);
    }

    it.each(kinds)('upserts a live row beside its deleted twin: %s', async (name, crud, keys) => {
      const twin = await crud().insert({ email: 'a', note: 'deleted' });
      await crud().deleteById(twin.id);
      const [created] = await crud().upsert([{ email: 'a', note: 'created' }], keys);
      expect(created).toMatchObject({ note: 'created', gone: null });
      expect(await crud().upsert([{ email: 'a', note: 'updated' }], keys)).toMatchObject([{ id: created.id }]);
      expect(await notes(name)).toEqual(['deleted', 'updated']);
      const deleted = await crud().findById(twin.id, { withDeleted: true });
      expect(await crud().upsert([deleted])).toEqual([deleted]);
    });
  });

  describe('that another process migrates', () => {
    const run = (statement: string) => (family === 'sqlite' ? app.dataSource.query(statement) : app.outside(statement));
    const late = table('late', `id ${counter}, ${text}, size int`, { id, note, size: { type: 'int' } });
    const becomeComputed = async () => {
      await run('alter table late drop column size');
      await run(
        `alter table late add column size int generated always as (length(note)) ${family === 'sqlite' ? 'virtual' : 'stored'}`,
      );
    };
    const becomePlain = async () => {
      await run('alter table late drop column size');
      await run('alter table late add column size int');
    };

    it.each(['insert', 'update', 'upsert'] as const)(
      'follows a column that becomes computed, and plain again: %s',
      async (member) => {
        const row = await late().insert({ note: 'a' });
        const write = async (change: object) => {
          if (member === 'upsert') return (await late().upsert([{ ...row, ...change }]))[0];
          return await late()[member]({ ...(member === 'update' && row), ...change });
        };
        await becomeComputed();
        expect(await write({ note: 'abc', size: 1 })).toMatchObject({ size: 3 });
        await becomePlain();
        expect(await write({ note: 'abcd', size: 9 })).toMatchObject({ size: 9 });
      },
    );
  });

  describe('whose rows cannot be read back', () => {
    const from = () => {
      throw new Error('Not transformed.');
    };
    const unreadable = table('unreadable', `id ${counter}, ${text}`, {
      id,
      note: { ...note, transformer: { from, to: String } },
    });

    it('stores nothing if a load listener fails', async () => {
      await expect(app.crud(Loud).insert({ note: 'a' })).rejects.toThrow('Not loaded');
      expect(await notes('loud')).toEqual([]);
    });

    it('stores nothing if a transformer fails, or says that it may have', async () => {
      const error = await unreadable()
        .insert({ note: 'a' })
        .catch((thrown) => thrown);
      expect(error.message).toBe('Not transformed.');
      expect(await notes('unreadable')).toEqual(error.outcomeUnknown ? ['a'] : []);
    });
  });

  if (family !== 'sqlite') {
    const created = table(
      'created',
      `id ${counter}, ${text}, author varchar(20)`,
      { id, note, author: note },
      "insert into created values (1, 'a', 'import')",
      ...(family === 'mysql'
        ? ["create trigger sign before insert on created for each row set new.author = 'app'"]
        : [
            "create function sign_row() returns trigger language plpgsql as $$ begin new.author = 'app'; return new; end $$",
            'create trigger sign before insert on created for each row execute function sign_row()',
          ]),
    );
    it('keeps what an insert trigger sets away from the rows that an upsert updates', async () => {
      const rows = [
        { ...(await created().findById(1)), note: 'b' },
        { id: 2, note: 'c', author: 'import' },
      ];
      expect(await created().upsert(rows)).toEqual([rows[0], { ...rows[1], author: 'app' }]);
    });

    describe('with microseconds in its key', () => {
      const payments = table(
        'payment',
        `id int, at ${clock}(6), ${text}, primary key (at, id)`,
        { id: { type: 'int', primary: true }, at: { type: clock, primary: true }, note },
        `insert into payment values (1, '2024-01-01 10:00:00.123456', 'a'), (1, '2024-01-01 10:00:00.123457', 'b')`,
      );

      it('touches neither of two rows that a copied Date could mean', async () => {
        const [first] = await payments().find();
        const copy = { ...first, at: new Date(first.at), note: 'c' };
        expect(await payments().findById(copy)).toBeNull();
        expect(await payments().deleteById(copy)).toBe(0);
        await expect(payments().update(copy)).rejects.toThrow(NotFoundError);
        await expect(payments().upsert([copy])).rejects.toThrow(InvalidArgumentError);
        expect(await notes('payment')).toEqual(['a', 'b']);
      });

      it('forgets the stored text of a Date that is changed', async () => {
        const [first] = await payments().find();
        first.at.setFullYear(2025);
        expect(await payments().findById(first)).toBeNull();
      });
    });
  }

  if (family === 'mysql') {
    const bit = { from: (bits: Buffer) => bits[0] === 1, to: (flag: boolean) => Buffer.from([flag ? 1 : 0]) };
    for (const type of ['bit', 'tinyint', 'binary'] as const) {
      const flags = table(
        `flag_${type}`,
        `id ${counter}, ${text}, flag bit(1)`,
        { id, note, flag: { type, transformer: bit } },
        `insert into flag_${type} values (1, 'off', 0), (2, 'on', 1)`,
      );
      it(`finds and deletes the true row of a bit that the entity calls ${type}`, async () => {
        expect(await collect(flags().stream({ flag: true }))).toMatchObject([{ note: 'on' }]);
        expect(await flags().find({ flag: true })).toMatchObject([{ note: 'on' }]);
        expect(await flags().deleteWhere({ flag: true })).toBe(1);
        expect(await notes(`flag_${type}`)).toEqual(['off']);
      });
    }

    const LONG_AGO = new Date(2001, 0, 1);
    const stamped = table('stamped', `id ${counter}, ${text}, at datetime`, { id, note, at: { type: 'datetime' } });
    it('lets ON UPDATE move a timestamp, also just after a migration, unless it is given a new one', async () => {
      const [one, two] = await stamped().insertMany([{ at: LONG_AGO }, { at: LONG_AGO }]);
      await run('alter table stamped modify at datetime default current_timestamp on update current_timestamp');
      expect((await stamped().update({ ...one, note: 'a' })).at).not.toEqual(LONG_AGO);
      expect((await stamped().upsert([{ ...two, note: 'a' }]))[0].at).not.toEqual(LONG_AGO);
      expect((await stamped().update({ ...one, at: LONG_AGO })).at).toEqual(LONG_AGO);
    });

    const moving = table(
      'moving',
      `id ${counter}, ${text}, at datetime default '2001-01-01' on update current_timestamp`,
      { id, note, at: { type: 'datetime' } },
    );
    it('does not turn such a timestamp back to what an old read had', async () => {
      const row = await moving().insert({});
      await moving().update({ ...row, note: 'a' });
      expect((await moving().update({ ...row, note: 'b' })).at).not.toEqual(row.at);
    });

    const undated = table(
      'undated',
      `id ${counter}, ${text}, at datetime not null, version int`,
      { id, note, at: { type: 'datetime' }, version: { type: 'int', version: true } },
      "insert into undated values (1, '', '0000-00-00', 1)",
    );
    it('keeps a zero date through JSON and through TypeORM, and checks the version of its upsert', async () => {
      const stale = await undated().findById(1);
      await undated().update({ ...JSON.parse(JSON.stringify(stale)), note: 'a' });
      await undated().update({ ...(await app.dataSource.manager.findOneBy('undated', { id: 1 })), note: 'b' });
      await expect(undated().upsert([stale])).rejects.toThrow(OptimisticLockError);
      expect(await run('select note, concat(at) as at from undated')).toEqual([
        { note: 'b', at: '0000-00-00 00:00:00' },
      ]);
    });

    const uuid = {
      from: (bytes: Buffer) => bytes.toString('hex'),
      to: (value: string) => Buffer.from(value.replaceAll('-', ''), 'hex'),
    };
    const packed = table('packed', `id binary(16) primary key, ${text}`, {
      id: { type: 'binary', primary: true, generated: 'uuid', transformer: uuid },
      note,
    });
    it('stores a generated uuid through its transformer', async () => {
      const row = await packed().insert({ note: 'a' });
      expect(row.id).toMatch(/^[\da-f]{32}$/);
      expect(await packed().findById(row.id)).toEqual(row);
    });

    const rounded = table('rounded', `at datetime, price decimal(5, 1), ${text}, primary key (at, price)`, {
      at: { type: 'datetime', primary: true },
      price: { type: 'decimal', primary: true },
      note,
    });
    const numbered = table('numbered', `id ${counter}, ${text}`, { id: { type: 'int', primary: true }, note });
    it('finds a new row whose key the table has rounded or numbered', async () => {
      const row = { at: new Date(2024, 0, 1, 0, 0, 0, 700), price: '1.26', note: 'a' };
      expect(await rounded().insert(row)).toMatchObject({ price: '1.3' });
      expect(await rounded().upsert([{ ...row, note: 'b' }])).toEqual(await rounded().find());
      expect(await numbered().insert({ note: 'a' })).toEqual({ id: 1, note: 'a' });
    });
  }

  if (family !== 'mysql') {
    const filled = table('filled', `id ${counter}, ${text}, slug varchar(20)`, { id, note, slug: note });
    it('gives what an AFTER trigger has stored, soon after another process creates it', async () => {
      await filled().insert({ note: 'a' });
      const fill = 'update filled set slug = upper(new.note) where id = new.id;';
      if (family === 'sqlite') await run(`create trigger fill after insert on filled begin ${fill} end`);
      else {
        await app.outside(
          `create function fill() returns trigger language plpgsql as $$ begin ${fill} return null; end $$`,
        );
        await app.outside('create trigger fill after insert on filled for each row execute function fill()');
      }
      const later = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + (family === 'sqlite' ? 0 : 31_000));
      const rows = await filled()
        .insertMany([{ note: 'b' }, { note: 'c' }])
        .finally(() => later.mockRestore());
      expect(rows).toMatchObject([{ slug: 'B' }, { slug: 'C' }]);
    });
  }

  if (family === 'postgres') {
    const always = 'int generated always as identity';
    const tickets = table('ticket', `id ${always} primary key, serial ${always}, ${text}`, {
      id,
      serial: { type: 'int' },
      note,
    });
    it('writes back identities that are GENERATED ALWAYS, and refuses to change one', async () => {
      const row = await tickets().insert({ note: 'a' });
      expect(await tickets().update({ ...row, note: 'b' })).toEqual({ ...row, note: 'b' });
      expect(await tickets().upsert([{ ...row, note: 'c' }, { note: 'd' }])).toMatchObject([
        { ...row, note: 'c' },
        { id: 2 },
      ]);
      expect(await tickets().upsert([{ id: row.id }])).toEqual([{ ...row, note: 'c' }]);
      await expect(tickets().update({ ...row, serial: 9 })).rejects.toThrow('ticket.serial is GENERATED ALWAYS');
    });

    const route = (name: string) => [
      `create table ${name}_child () inherits (${name})`,
      `create trigger route before insert on ${name} for each row execute function route()`,
    ];
    setup.push(`create function route() returns trigger language plpgsql as $$
      begin execute format('insert into %I select ($1).*', tg_table_name || '_child') using new; return null; end $$`);
    const routed = table('routed', `id ${counter}, ${text}`, { id, note }, ...route('routed'));
    const rerouted = table('rerouted', `id ${counter}, ${text}`, { id, note });
    it("finds a row that a trigger sends to a child table, by its key or by the key's default", async () => {
      expect(await routed().insert({ id: 7, note: 'a' })).toEqual({ id: 7, note: 'a' });
      expect(await routed().insertMany([{ note: 'b' }, { note: 'c' }])).toEqual([
        { id: 1, note: 'b' },
        { id: 2, note: 'c' },
      ]);
      expect(await routed().upsert([{ id: 7, note: 'd' }])).toEqual([{ id: 7, note: 'd' }]);
      await expect(routed().insert({ id: 7, note: 'twin' })).rejects.toThrow(MappingError);
      expect(await notes('routed')).toEqual(['b', 'c', 'd']);
    });

    it('says that the outcome is unknown when another process has just added such a trigger', async () => {
      await rerouted().insert({ note: 'a' });
      for (const statement of route('rerouted')) await app.outside(statement);
      await expect(rerouted().insert({ note: 'b' })).rejects.toMatchObject({ outcomeUnknown: true });
      expect(await rerouted().insert({ note: 'c' })).toEqual({ id: 3, note: 'c' });
      expect(await notes('rerouted')).toEqual(['a', 'b', 'c']);
    });

    const quiet = table(
      'quiet',
      `id ${counter}, ${text}`,
      { id, note },
      'create trigger q before update on quiet for each row execute function suppress_redundant_updates_trigger()',
    );
    it('gives the row whose update a trigger skips', async () => {
      const row = await quiet().insert({ note: 'a' });
      expect([await quiet().update(row), ...(await quiet().upsert([row]))]).toEqual([row, row]);
    });

    const players = table('player', `id ${counter}, name text, team text, ${text}`, {
      id,
      name: note,
      team: { ...note, nullable: true },
      note,
    });
    it('upserts by a null once the index is NULLS NOT DISTINCT', async () => {
      const upsert = (value: string) => players().upsert([{ name: 'a', team: null, note: value }], ['name', 'team']);
      await players().insert({ name: 'a', note: 'first' });
      await expect(upsert('refused')).rejects.toThrow('has no team');
      // PostgreSQL 14 has no such index.
      if (Number((await run('show server_version_num'))[0].server_version_num) < 150_000) return;
      await app.outside('alter table player add unique nulls not distinct (name, team)');
      expect(await upsert('second')).toMatchObject([{ id: 1, note: 'second' }]);
    });

    const visits = table(
      'visit',
      `id ${counter}, ${text}, at timestamptz default '2024-01-01 10:00:00.123456Z', score real default 0.1`,
      { id, note, at: { type: 'timestamptz' }, score: { type: 'real' } },
    );
    it('writes back a row with a timestamp in one round trip, through JSON too', async () => {
      const row = await visits().insert({ note: 'a' });
      for (const given of [row, JSON.parse(JSON.stringify(row))]) {
        for (const write of [() => visits().update(given), () => visits().upsert([given])]) {
          await write();
          expect(await relay!.count(write)).toBe(1);
        }
      }
      expect(await run("select to_char(at, 'US') as micros from visit")).toEqual([{ micros: '123456' }]);
    });
  }
});
