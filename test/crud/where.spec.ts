import { afterAll, beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import * as orm from 'typeorm';
import { describeEachDatabase, type Target } from '../support/index.js';
import { startCrud, type CrudApp } from './start-crud.js';

/** TypeORM changes an operator as it applies a transformer, so that each side builds its own where. */
type Recipe = () => any;

const SEED = 20_240_301;
const number = fc.integer({ min: -1, max: 4 });
const word = fc.constantFrom('', 'a', 'A', 'ab', 'b%', "o'x", 'a_', '10');
const day = fc.constantFrom('2024-02-28', '2024-02-29', '2024-03-01');
const instant = day.map((text) => new Date(`${text}T12:00:00Z`));
const tags = fc.subarray(['x', 'y', 'z']);
const doc = fc.record({ a: number, b: word }, { requiredKeys: [] });

const Place = new orm.EntitySchema<any>({ name: 'Place', columns: { floor: { type: 'int', nullable: true } } });

const schemaFor = ({ kind }: Target) =>
  new orm.EntitySchema<any>({
    name: 'Specimen',
    columns: {
      id: { type: 'int', primary: true, generated: true },
      amount: { type: 'int', nullable: true, name: 'the_amount' },
      label: { type: 'varchar', nullable: true },
      day: { type: 'date', nullable: true },
      at: { type: Date, nullable: true },
      flag: { type: Boolean, nullable: true },
      scaled: { type: 'int', transformer: { to: (n) => n && n * 10, from: (n) => n && n / 10 } },
      deleted: { type: Date, deleteDate: true },
      ...(kind === 'postgres' && { tags: { type: 'text', array: true }, doc: { type: 'jsonb' } }),
    },
    embeddeds: { place: { schema: Place } },
  });

const call = (operator: (...args: any[]) => unknown, ...args: fc.Arbitrary<unknown>[]): fc.Arbitrary<Recipe> =>
  fc.tuple(...args).map((values) =>
    Object.assign(() => operator(...values), {
      [fc.toStringMethod]: () => `${operator.name}(${fc.stringify(values)})`,
    }),
  );

function comparisons(value: fc.Arbitrary<unknown>, { kind }: Target): fc.Arbitrary<Recipe>[] {
  const list = fc.array(value, { maxLength: 3 });
  const unary = [orm.Equal, orm.Not, orm.LessThan, orm.LessThanOrEqual, orm.MoreThan, orm.MoreThanOrEqual];
  return [
    ...unary.map((operator) => call(operator, value)),
    call(orm.Between, value, value),
    call(orm.In, list),
    ...(kind === 'postgres' ? [call(orm.Any, list)] : []),
  ];
}

function nested(leaves: fc.Arbitrary<Recipe>[]): fc.Arbitrary<Recipe> {
  return fc.letrec<{ operator: Recipe }>((tie) => {
    const parts = fc.array(tie('operator'), { minLength: 1, maxLength: 3 });
    const combine = (operator: (...parts: any[]) => unknown) =>
      parts.map((recipes) => () => operator(...recipes.map((recipe) => recipe())));
    return {
      operator: fc.oneof(
        { maxDepth: 3 },
        { weight: 4, arbitrary: fc.oneof(call(orm.IsNull), ...leaves) },
        tie('operator').map((recipe) => () => orm.Not(recipe())),
        combine(orm.And),
        combine(orm.Or),
      ),
    };
  }).operator;
}

function wheres(target: Target): fc.Arbitrary<Recipe> {
  const condition = (value: fc.Arbitrary<unknown>, ...more: fc.Arbitrary<Recipe>[]) =>
    fc.oneof(
      call((plain) => plain, value),
      { weight: 5, arbitrary: nested([...comparisons(value, target), ...more]) },
    );
  // Each use of Raw has a parameter of its own, since TypeORM keeps them all in one object.
  const raw = call((n) => orm.Raw((column) => `${column} + 1 > :n${n + 1}`, { [`n${n + 1}`]: n }), number);
  const pattern = fc.constantFrom('a%', '%b%', 'A_', '%', '_');
  const properties: Record<string, fc.Arbitrary<Recipe>> = {
    amount: condition(number, raw, call(orm.Raw, fc.constant('1 + 1'))),
    label: condition(word, call(orm.Like, pattern), call(orm.ILike, pattern)),
    day: condition(day),
    at: condition(instant),
    flag: condition(fc.boolean()),
    scaled: fc.oneof(call(orm.MoreThan, number), call(orm.Between, number, number), call(orm.In, fc.array(number))),
    place: condition(number).map((floor) => () => ({ floor: floor() })),
    ...(target.kind === 'postgres' && {
      tags: nested(
        [orm.ArrayContains, orm.ArrayContainedBy, orm.ArrayOverlap, orm.Equal].map((each) => call(each, tags)),
      ),
      doc: nested([call(orm.JsonContains, doc)]),
    }),
  };
  const branch = fc
    .subarray(Object.keys(properties), { minLength: 1, maxLength: 2 })
    .chain((names) => fc.tuple(...names.map((name) => fc.tuple(fc.constant(name), properties[name]))))
    .map((entries) => () => Object.fromEntries(entries.map(([name, recipe]) => [name, recipe()])));
  const branches = fc.array(branch, { minLength: 1, maxLength: 3 });
  return fc.oneof(
    branch,
    branches.map((recipes) => () => recipes.map((recipe) => recipe())),
  );
}

describeEachDatabase("a where, beside TypeORM's repository", (target) => {
  const Specimen = schemaFor(target);
  let app: CrudApp;

  beforeAll(async () => {
    app = await startCrud(target, [Specimen]);
    const row = fc.record({
      amount: fc.option(number),
      label: fc.option(word),
      day: fc.option(day),
      at: fc.option(instant),
      flag: fc.option(fc.boolean()),
      scaled: number,
      deleted: fc.oneof({ weight: 6, arbitrary: fc.constant(null) }, instant),
      place: fc.record({ floor: fc.option(number) }),
      ...(target.kind === 'postgres' && { tags, doc }),
    });
    await app.dataSource.manager.insert(
      Specimen,
      JSON.parse(JSON.stringify(fc.sample(row, { seed: SEED, numRuns: 30 }))),
    );
  });
  afterAll(() => app?.close());

  it('finds and counts the same entities', async () => {
    const sizes = new Set<number>();
    const property = fc.asyncProperty(wheres(target), async (where) => {
      const expected = await app.dataSource.manager.find(Specimen, { where: where(), order: { id: 'ASC' } });
      expect(await app.crud(Specimen).find(where())).toEqual(expected);
      expect(await app.crud(Specimen).count(where())).toBe(expected.length);
      sizes.add(expected.length);
    });
    await fc.assert(property, {
      seed: SEED,
      numRuns: target.label === target.kind ? 300 : 50,
    });
    expect(sizes.size).toBeGreaterThan(10);
  });
});
