import { expect, it } from '@jest/globals';
import { ArteryResource, ArteryVerifier, CrudResource, Select, sql, type TenantId } from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { collect } from '../support/collect.js';
import { describeOn, postgres } from '../support/index.js';
import { useRoundTripRelay } from '../support/round-trips.js';
import { useOrdinaryRole, useTenantApp } from './policy.fixture.js';

@Entity('ticket')
class Ticket {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') title!: string;
  @Column({ type: 'enum', enum: ['open', 'closed'] }) state!: string;
}

@ArteryResource({ entity: Ticket })
class TicketResource extends CrudResource<Ticket> {
  @Select('select id, title, state from ticket where state = :state order by id')
  inState!: (state: string) => Promise<Ticket[]>;
}

const SCHEMAS = ['north', 'south'];

describeOn(
  [postgres, { ...postgres, label: 'postgres-pipelined', artery: { pipeline: true } }],
  'a schema a tenant',
  (target) => {
    const role = useOrdinaryRole((name) => [
      ...SCHEMAS.flatMap((schema) => [
        `create schema ${schema} authorization ${name}`,
        `create type ${schema}.state as enum ('open', 'closed')`,
        `create table ${schema}.ticket (id serial primary key, title text, state ${schema}.state)`,
        `insert into ${schema}.ticket (title, state) values ('${schema}', 'open')`,
        `alter table ${schema}.ticket owner to ${name}`,
      ]),
      // The schemas are in the middle of a migration, and differ.
      `create table north.setting (id int, tags text[])`,
      `create table south.setting (note text, id int, tags jsonb)`,
      `grant all on north.setting, south.setting to ${name}`,
    ]);
    const relay = useRoundTripRelay(postgres);
    const app = useTenantApp(() => ({
      target,
      entities: [Ticket],
      resources: [TicketResource],
      artery: { verify: 'off', tenancy: { settings: (id: TenantId) => ({ search_path: String(id) }) } },
      typeorm: { ...role.typeorm, poolSize: 1, port: relay.port } as object,
    }));
    const tickets = () => app.get(TicketResource);
    const inTurns = async (work: (schema: string) => Promise<unknown>, rounds = 3) => {
      for (let round = 0; round < rounds; round++)
        for (const schema of SCHEMAS) await app.tenancy.run(schema, () => work(schema));
    };

    it("keeps a statement for each schema, so that none fails on another's enum type or is sent twice", async () => {
      await inTurns(() => tickets().inState('open'));

      await inTurns(async (schema) => {
        const read = async () => expect(await tickets().inState('open')).toMatchObject([{ title: schema }]);
        expect(await relay.count(read)).toBe(1);
      });
    });

    it('does so in the middle of a transaction too, where a stale statement cannot be tried again', async () => {
      const open = sql`select title from ticket where state = ${'open'}`;
      const read = () => app.queries.values(open, { prepare: true });
      await inTurns(async (schema) => {
        expect(await app.transactions.run(async () => [await tickets().count(), await read()])).toEqual([1, [schema]]);
      });
    });

    it('serves CRUD, pages and streams, also inside withRollback', async () => {
      const work = async (schema: string) => {
        const { id } = await tickets().insert({ title: schema, state: 'closed' });
        await tickets().upsert([{ id, title: schema, state: 'open' }]);
        const found = [
          ...(await tickets().findPage({ state: 'open' }, { size: 1 })).items,
          ...(await tickets().scroll({}, { sort: ['state'] })).items,
          ...(await collect(tickets().stream())),
        ];
        expect(found.map(({ title }) => title)).toEqual(Array(5).fill(schema));
        expect(await tickets().deleteById(id)).toBe(1);
      };

      await inTurns(work, 2);
      await withRollback(app.app, async () => {
        await inTurns(work, 2);
        await expect(tickets().count()).rejects.toThrow(/does not exist/);
      });
    });

    it('knows the columns and the parameter types of each schema apart', async () => {
      await inTurns(async (schema) => {
        await app.updates.execute(sql`insert into setting (id, tags) values (1, ${['a', 'b']})`);
        const { items } = await app.queries.page(sql`select * from setting`, { size: 1 });
        expect(items).toEqual([{ id: 1, tags: ['a', 'b'], ...(schema === 'south' && { note: null }) }]);
      });
    });

    it('finds no table with no tenant, and writes no schema into the SQL', async () => {
      const captured = await app.tenancy.run('north', () => captureSql(app.app, () => tickets().find()));
      const prepared = await app.queries.values(sql`select statement from pg_prepared_statements`);

      expect(JSON.stringify([captured.map((each) => each.sql), prepared])).not.toContain('north');
      await expect(tickets().find()).rejects.toThrow(/does not exist/);
    });

    it("verifies the statements against the current tenant's schema", async () => {
      const verifier = app.get(ArteryVerifier);

      expect((await app.tenancy.run('south', () => verifier.verify())).problems).toEqual([]);
      expect((await verifier.verify()).problems).not.toEqual([]);
    });
  },
);
