import { afterAll, beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { type EntityMetadata, EntitySchema, type EntitySchemaOptions, In, IsNull, LessThan, Not } from 'typeorm';
import { collect } from '../../support/collect.js';
import { describeEachDatabase } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';

type Row = Record<string, any>;
type Options = Required<Pick<EntitySchemaOptions<Row>, 'name' | 'columns' | 'relations'>>;

const GRAPHS = 2;
const ENTITIES_A_GRAPH = 3;
const REQUESTS = 60;
const KINDS = ['many-to-one', 'one-to-one', 'many-to-many'] as const;
const INVERSE = { 'many-to-one': 'one-to-many', 'one-to-one': 'one-to-one', 'many-to-many': 'many-to-many' } as const;
const KEYS: Record<string, 'int' | 'varchar'>[] = [{ id: 'int' }, { code: 'varchar' }, { part: 'varchar', no: 'int' }];

/** A seeded source of choices. */
function chooser(seed: number) {
  const numbers = fc.sample(fc.noBias(fc.nat(1_000_000)), { seed, numRuns: 20_000 });
  let at = 0;
  const below = (limit: number) => numbers[at++ % numbers.length] % limit;
  return { below, one: <Item>(items: readonly Item[]) => items[below(items.length)] };
}
type Chooser = ReturnType<typeof chooser>;

/** Entities with each kind of key, joined at random by each kind of relation, to themselves too. */
function randomGraph(graph: number, { one, below }: Chooser): EntitySchema<Row>[] {
  const entities = Array.from({ length: ENTITIES_A_GRAPH }, (_, at): Options => {
    const key = Object.entries(KEYS[at]).map(([name, type]) => [
      name,
      { type, primary: true, length: type === 'int' ? undefined : 10 },
    ]);
    const columns: Options['columns'] = { ...Object.fromEntries(key), size: { type: 'int', nullable: true } };
    if (below(3) > 0) columns.gone = { type: Date, nullable: true, deleteDate: true };
    return { name: `g${graph}e${at}`, columns, relations: {} };
  });
  for (const [at, type] of [...KINDS, ...KINDS].entries()) {
    const [owner, other] = [one(entities), one(entities)];
    const side = type === 'many-to-many' ? { joinTable: true } : { joinColumn: true };
    const common = { createForeignKeyConstraints: false };
    owner.relations[`r${at}`] = { type, target: other.name, inverseSide: `i${at}`, ...side, ...common };
    other.relations[`i${at}`] = { type: INVERSE[type], target: owner.name, inverseSide: `r${at}`, ...common };
  }
  return entities.map((options) => new EntitySchema<Row>(options));
}

async function storeRandomRows({ dataSource }: CrudApp, entities: EntityMetadata[], { one, below }: Chooser) {
  const keysOf = ({ primaryColumns }: EntityMetadata): Row[] =>
    [1, 2, 3, 4, 5, 6].map((n) =>
      Object.fromEntries(
        primaryColumns.map(({ propertyName: name }) => [
          name,
          { code: `c${n}`, part: `p${n % 2}`, no: n >> 1 }[name] ?? n,
        ]),
      ),
    );
  const insert = (entity: EntityMetadata, rows: Row[]) =>
    dataSource.createQueryBuilder().insert().into(entity.target).values(rows).updateEntity(false).execute();
  for (const entity of entities) {
    const rows = keysOf(entity).map((key): Row => ({
      ...key,
      size: one([null, 1, 2, 3]),
      gone: below(4) === 0 ? new Date(1e12) : null,
    }));
    for (const relation of entity.relations.filter(({ isOwning }) => isOwning)) {
      const targets = keysOf(relation.inverseEntityMetadata);
      const shift = below(6);
      const links: Row[] = [];
      for (const [at, row] of rows.entries()) {
        if (!relation.isManyToMany) {
          row[relation.propertyName] =
            below(4) === 0 ? null : relation.isOneToOne ? targets[(at + shift) % 6] : one(targets);
          continue;
        }
        for (const other of targets.filter(() => below(4) === 0)) {
          const cells = (columns: typeof relation.joinColumns, from: Row) =>
            columns.map(({ propertyName, referencedColumn }) => [propertyName, from[referencedColumn!.propertyName]]);
          links.push(
            Object.fromEntries([...cells(relation.joinColumns, row), ...cells(relation.inverseJoinColumns, other)]),
          );
        }
      }
      if (links.length > 0) await insert(relation.junctionEntityMetadata!, links);
    }
    await insert(entity, rows);
  }
}

function randomRelations(entity: EntityMetadata, choose: Chooser, depth: number): Row {
  const chosen = entity.relations.length > 0 && depth > 0 ? [1, 2].map(() => choose.one(entity.relations)) : [];
  return Object.fromEntries(
    chosen.map(({ propertyName, inverseEntityMetadata }) => [
      propertyName,
      depth === 1 || choose.below(2) ? true : randomRelations(inverseEntityMetadata, choose, depth - 1),
    ]),
  );
}

/** Inside a list it never matches NULL, where TypeORM's join would take a missing child for one. */
function randomWhere(entity: EntityMetadata, choose: Chooser, depth: number, inList = false): Row {
  if (depth === 0 || entity.relations.length === 0 || choose.below(4) === 0) {
    return { size: choose.one([1, Not(2), LessThan(3), In([1, 3]), inList ? Not(IsNull()) : IsNull()]) };
  }
  const { propertyName, inverseEntityMetadata, isOneToMany, isManyToMany } = choose.one(entity.relations);
  return {
    [propertyName]: randomWhere(inverseEntityMetadata, choose, depth - 1, inList || isOneToMany || isManyToMany),
  };
}

const keyOf = ({ primaryColumns }: EntityMetadata, row: Row) => primaryColumns.map((c) => row[c.propertyName]).join();

/** The columns and the requested relations. Artery also gives the key of a to-one that was not requested. */
function outline(entity: EntityMetadata, rows: Row[], relations: Row, sorts: boolean): unknown[] {
  const ordered = sorts ? [...rows].sort((a, b) => keyOf(entity, a).localeCompare(keyOf(entity, b))) : rows;
  return ordered.map((row) => {
    const own: Row = { key: keyOf(entity, row), size: row.size, gone: row.gone };
    for (const [name, nested] of Object.entries(relations)) {
      const related = entity.findRelationWithPropertyPath(name)!.inverseEntityMetadata;
      const inner = (list: Row[]) => outline(related, list, nested === true ? {} : nested, sorts);
      own[name] = Array.isArray(row[name]) ? inner(row[name]) : row[name] && inner([row[name]])[0];
    }
    return own;
  });
}

describeEachDatabase("random graphs and requests give what TypeORM's find gives", (target) => {
  const seed = Number(process.env.ARTERY_TEST_SEED ?? 13);
  const choose = chooser(seed);
  const schemas = Array.from({ length: GRAPHS }, (_, graph) => randomGraph(graph, choose)).flat();
  let app: CrudApp;
  beforeAll(async () => {
    app = await startCrud(target, schemas);
    await storeRandomRows(
      app,
      schemas.map((schema) => app.dataSource.getMetadata(schema)),
      choose,
    );
  });
  afterAll(() => app.close());

  it('for relations', async () => {
    for (let run = 0; run < REQUESTS; run++) {
      const schema = choose.one(schemas);
      const entity = app.dataSource.getMetadata(schema);
      const options = { relations: randomRelations(entity, choose, 3), withDeleted: choose.below(4) === 0 };
      const expected = await app.dataSource.getRepository(schema).find(options);
      const crud = app.crud(schema);
      const found = await (run % 4 === 0 ? collect(crud.stream({}, options)) : crud.find({}, options));
      // TypeORM promises no order, so only its rows are sorted.
      expect({ options, rows: outline(entity, found, options.relations, false) }).toEqual({
        options,
        rows: outline(entity, expected, options.relations, true),
      });
    }
  });

  it('for a where through relations', async () => {
    const counts = new Set<number>();
    for (let run = 0; run < REQUESTS; run++) {
      const schema = choose.one(schemas);
      const entity = app.dataSource.getMetadata(schema);
      const where = Array.from({ length: 1 + choose.below(2) }, () => randomWhere(entity, choose, 3));
      const withDeleted = choose.below(4) === 0;
      // TypeORM shares one join between the branches, which makes no difference to an OR.
      const expected = await app.dataSource.getRepository(schema).find({ where, withDeleted });
      const found = await app.crud(schema).find(where, { withDeleted });
      expect({ where, rows: outline(entity, found, {}, false) }).toEqual({
        where,
        rows: outline(entity, expected, {}, true),
      });
      counts.add(found.length);
    }
    expect(counts.size).toBeGreaterThan(3);
  });
});
