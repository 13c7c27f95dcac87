import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { EntitySchema, type EntitySchemaRelationOptions } from 'typeorm';
import { describeEachDatabase } from '../../support/index.js';
import { startCrud } from '../start-crud.js';

const SEED = Number(process.env.ARTERY_TEST_SEED ?? 13);

type Cascade = ('insert' | 'update')[];
type Row = Record<string, any>;

const cascade = fc.constantFrom<Cascade>(['insert', 'update'], ['insert', 'update'], ['insert'], ['update'], []);
const orphanedRowAction = fc.constantFrom('nullify', 'delete', 'soft-delete', 'disable' as const);

/** What the entities declare. */
const declarations = fc.record({
  cascades: fc.record({
    owner: cascade,
    sign: cascade,
    items: cascade,
    tags: cascade,
    parts: cascade,
    makers: cascade,
  }),
  items: orphanedRowAction,
  parts: orphanedRowAction,
});
type Declarations = typeof declarations extends fc.Arbitrary<infer Value> ? Value : never;

/** The same entities twice, so that Artery and TypeORM each have tables of their own. */
function schemasOf(side: string, { cascades, items, parts }: Declarations): EntitySchema<Row>[] {
  const schema = (name: string, relations: Record<string, EntitySchemaRelationOptions>, key = {}) =>
    new EntitySchema<Row>({
      name: side + name,
      tableName: side + name,
      columns: {
        id: { type: 'int', primary: true },
        ...key,
        name: { type: 'varchar', length: 10 },
        deleted: { type: Date, deleteDate: true, nullable: true },
      },
      relations: Object.fromEntries(
        Object.entries(relations).map(([property, options]) => [
          property,
          { ...options, target: side + String(options.target), cascade: cascades[property as keyof typeof cascades] },
        ]),
      ),
    });
  return [
    schema('person', {
      made: { type: 'many-to-many', target: 'item', inverseSide: 'makers', joinTable: { name: `${side}made` } },
    }),
    schema('tag', {}),
    schema('shop', {
      owner: { type: 'many-to-one', target: 'person', joinColumn: { name: 'owner_id' } },
      sign: { type: 'one-to-one', target: 'sign', inverseSide: 'shop' },
      items: { type: 'one-to-many', target: 'item', inverseSide: 'shop' },
      tags: { type: 'many-to-many', target: 'tag', joinTable: { name: `${side}tagged` } },
    }),
    schema('sign', {
      shop: { type: 'one-to-one', target: 'shop', inverseSide: 'sign', joinColumn: { name: 'shop_id' } },
    }),
    schema('item', {
      shop: { type: 'many-to-one', target: 'shop', inverseSide: 'items', orphanedRowAction: items },
      parts: { type: 'one-to-many', target: 'part', inverseSide: 'item' },
      makers: { type: 'many-to-many', target: 'person', inverseSide: 'made', onDelete: 'CASCADE' },
    }),
    schema(
      'part',
      {
        item: {
          type: 'many-to-one',
          target: 'item',
          inverseSide: 'parts',
          orphanedRowAction: parts,
          onDelete: 'CASCADE',
        },
      },
      { kind: { type: 'varchar', length: 10, primary: true } },
    ),
  ];
}

const TABLES = ['person', 'tag', 'shop', 'sign', 'item', 'part', 'made', 'tagged'];

const name = fc.constantFrom('a', 'b', 'c');
const maybe = <Value>(value: fc.Arbitrary<Value>) => fc.option(value, { nil: undefined, freq: 4 });
const place = fc.integer({ min: 1, max: 3 });
const listOf = <Item extends { id: number }>(item: fc.Arbitrary<Item>) =>
  maybe(fc.uniqueArray(item, { selector: ({ id }) => id, maxLength: 3 }));
const named = fc.record({ id: place, name });
const shops = fc.record({
  id: fc.integer({ min: 1, max: 2 }),
  name,
  owner: maybe(fc.option(named)),
  sign: maybe(fc.option(fc.record({ name }))),
  tags: listOf(named),
  items: listOf(fc.record({ id: place, name, parts: listOf(named), makers: listOf(fc.record({ id: place })) })),
});
type Shop = typeof shops extends fc.Arbitrary<infer Value> ? Value : never;

/**
 * Makes the entity to save. It leaves out what docs/writing-relations.md lists as refused: a child of another parent, a
 * row that is soft-deleted, and a new row where the relation does not cascade. It also leaves out a stored child without
 * a parent under `cascade: ['insert']`, which TypeORM passes over in silence.
 */
function entityOf(shop: Shop, { cascades }: Declarations, stored: Record<string, Row[]>): Row {
  const isAllowed = (table: string, relation: keyof typeof cascades) => (row: Row) => {
    const found = stored[table].find(({ id }) => id === row.id);
    if (!found) return cascades[relation].includes('insert');
    const isLoose = [found.shopId, found.itemId, found.shop_id].includes(null);
    return !found.deleted && !(isLoose && cascades[relation].join() === 'insert');
  };
  const toOne = (row: Row | null | undefined, table: string, relation: keyof typeof cascades) =>
    row && !isAllowed(table, relation)(row) ? undefined : row;
  const makers = new Map([1, 2, 3].map((id) => [id, { id: 10 + id, name: shop.name }]));
  const items = shop.items?.map((item) => {
    const id = shop.id * 10 + item.id;
    return {
      id,
      name: item.name,
      parts: item.parts
        ?.map((part) => ({ ...part, id: id * 10 + part.id, kind: 'k' }))
        .filter(isAllowed('part', 'parts')),
      makers: item.makers?.map((maker) => makers.get(maker.id)!).filter(isAllowed('person', 'makers')),
    };
  });
  return structuredClone({
    ...shop,
    owner: toOne(shop.owner, 'person', 'owner'),
    sign: toOne(shop.sign && { ...shop.sign, id: shop.id }, 'sign', 'sign'),
    tags: shop.tags?.filter(isAllowed('tag', 'tags')),
    items: items?.filter(isAllowed('item', 'items')),
  });
}

describeEachDatabase(`cascade: true against TypeORM's save, seed ${SEED}`, (target) => {
  const everything: Cascade = ['insert', 'update'];
  const cascades = {
    owner: everything,
    sign: everything,
    items: everything,
    tags: everything,
    parts: everything,
    makers: everything,
  };
  const samples: Declarations[] = [
    { cascades, items: 'delete', parts: 'nullify' },
    ...fc.sample(declarations, { seed: SEED, numRuns: 2 }),
  ];

  it.each(samples)('leaves the same rows under %j', async (declared) => {
    const [ours, theirs] = ['a_', 't_'].map((side) => schemasOf(side, declared));
    const app = await startCrud(target, [...ours, ...theirs], { artery: { cascade: true, verify: 'off' } });
    const dump = async (side: string) => {
      const tables: Record<string, Row[]> = {};
      for (const table of TABLES) {
        const rows: Row[] = await app.dataSource.query(`select * from ${side}${table} order by 1, 2`);
        tables[table] = rows.map((row) =>
          Object.fromEntries(
            Object.entries(row).map(([column, value]) => [
              column.replace(/^[at]_?/, ''),
              column === 'deleted' ? value !== null : value,
            ]),
          ),
        );
      }
      return tables;
    };
    try {
      // Rows that exist from the start, so that a relation without a cascade has something to link.
      const seeds = { person: [1, 11], tag: [1], sign: [1], item: [11, 21], part: [111, 212] };
      for (const side of ['a_', 't_']) {
        for (const [table, keys] of Object.entries(seeds)) {
          await app.dataSource.getRepository(side + table).insert(keys.map((id) => ({ id, name: 'seed', kind: 'k' })));
        }
      }
      const crud = app.crud(ours[2]);
      let stored = await dump('t_');
      for (const [step, shop] of fc.sample(shops, { seed: SEED, numRuns: 20 }).entries()) {
        const entity = entityOf(shop, declared, stored);
        const isStored = stored.shop.some(({ id }) => id === shop.id);
        await (step % 3 === 2 ? crud.upsert([entity]) : isStored ? crud.update(entity) : crud.insert(entity));
        await app.dataSource.getRepository(theirs[2]).save(structuredClone(entity));
        stored = await dump('t_');
        expect({ entity, tables: await dump('a_') }).toEqual({ entity, tables: stored });
      }
      expect(stored.shop).toHaveLength(2);
    } finally {
      await app.close();
    }
  });
});
