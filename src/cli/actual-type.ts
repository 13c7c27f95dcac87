import { isDeepStrictEqual, types } from 'node:util';
import { type ColumnType, type Inspection, nullCauseOf } from '../dialect/inspector.js';
import { firstCause, type NullCause } from '../dialect/nullability/value.js';
import type { Keys } from '../mapping/keys.js';
import { joinPath } from '../mapping/property-path.js';
import type { RowMapper } from '../mapping/row-mapper.js';
import type { RowTarget } from '../mapping/row-target.js';
import { type CellMapping, type Shape, shapeOf, shapesIn } from '../mapping/shape.js';
import type { Primitive } from './typescript/declared-type.js';

/** One kind of value. `rows` and `row` are what the mapping builds, and the others what it makes of a cell. */
export type Alternative =
  | { readonly kind: Primitive; readonly labels?: readonly unknown[]; readonly isTransformed?: boolean }
  | { readonly kind: 'instance'; readonly sample: object }
  | { readonly kind: 'array' | 'rows'; readonly element: ActualType }
  | { readonly kind: 'json' }
  | { readonly kind: 'unknown'; readonly reason: string }
  | ActualRow;

export interface ActualRow {
  readonly kind: 'row';
  readonly target: RowTarget;
  /** It stands for a related entity, of which it has only the key. */
  readonly isReference?: boolean;
  readonly properties: ReadonlyMap<string, ActualType>;
  /** The properties that only some forms of a dynamic statement fill. */
  readonly unsteady: ReadonlySet<string>;
}

/** What the database and the mapping really give in one place of a result. */
export interface ActualType {
  readonly alternatives: readonly Alternative[];
  readonly null?: NullCause;
  /** A transformer makes `undefined` of NULL. */
  readonly undefined?: NullCause;
  /** For messages: `the column "total" (numeric)`. */
  readonly source?: string;
}

/** Sample texts to try on a transformer. It expects its own column's format, so it may accept only one of them. */
const TEXTS_FOR_A_TRANSFORMER = ['{}', '[]', '2000-01-02T03:04:05Z', 'https://example.com/'];

type Present = readonly (readonly number[])[];

export function rowType(mapper: RowMapper, inspection: Inspection): ActualType {
  const { keys } = mapper.planOf(inspection.columns);
  return objectType(shapeIn(mapper, inspection.columns), keys, inspection, []);
}

function shapeIn({ rules }: RowMapper, columns: Inspection['columns']): Shape {
  return shapeOf(rules.target, { columns, driver: rules.dataSource.driver, bigint: rules.bigint });
}

function objectType(shape: Shape, keys: Keys, inspection: Inspection, present: Present): ActualType {
  const properties = new Map<string, ActualType>();
  for (const field of shape.fields) {
    if (!field.unlisted) properties.set(field.property, fieldType(field, shape.target, inspection, present));
  }
  for (const child of shape.children) {
    if (child.kind === 'reference' && child.fields.some(({ unlisted }) => unlisted)) continue;
    // A nested object exists when its key, or with no key any of its columns, is not NULL.
    const telling = keys.of(child) ?? child.cells;
    const row = objectType(child, keys, inspection, child.kind === 'embedded' ? present : [...present, telling]);
    if (child.kind === 'list') properties.set(child.property, listOf(row));
    else if (child.kind === 'embedded') properties.set(child.property, row);
    else properties.set(child.property, { ...row, null: nullCauseOf(inspection, telling, present) });
  }
  return {
    alternatives: [
      { kind: 'row', target: shape.target, isReference: shape.kind === 'reference', properties, unsteady: new Set() },
    ],
  };
}

/** The first column, as `@SelectValue` reads it. */
export function valueType(mapper: RowMapper, inspection: Inspection): ActualType {
  const { fields, target } = shapesIn(shapeIn(mapper, inspection.columns.slice(0, 1))).at(-1)!;
  return fieldType(fields[0], target, inspection, []);
}

export function listOf(element: ActualType): ActualType {
  return { alternatives: [{ kind: 'rows', element }] };
}

export function fieldType(
  field: Omit<CellMapping, 'unlisted'>,
  target: RowTarget,
  inspection: Inspection,
  present: Present,
): ActualType {
  const { cell, whenNull } = field;
  const column = target.entity?.findColumnWithPropertyPathStrict(joinPath(target.embedded ?? '', field.property));
  let type = inspection.types[cell];
  // On SQLite, TypeORM keeps an enum in a text column, under a CHECK of the entity's labels.
  if (
    column?.enum &&
    !column.isArray &&
    !type.isExhaustive &&
    typeof type.samples[0] === 'string' &&
    column.type !== 'set'
  ) {
    type = { ...type, samples: column.enum.map(String), isExhaustive: true };
  }
  const source = `the column "${inspection.columns[cell].name}" (${type.name})${whenNull ? ', after its transformer,' : ''}`;
  const { element } = inspection.analysis.values[cell];
  const elementNull = element && !whenNull ? inspection.analysis.causeOf([element]) : undefined;
  const holdsJson = type.isJson === true || String(column?.type).includes('json');
  const alternatives = alternativesOf(field, type, holdsJson).map((each) =>
    each.kind === 'array' ? { ...each, element: { ...each.element, null: elementNull } } : each,
  );

  let cause = nullCauseOf(inspection, [cell], present);
  // Under single-table inheritance, a subclass's column is nullable for the sake of the other classes' rows.
  if (cause && column && target.entity!.parentEntityMetadata && column.target === target.entity!.target) {
    cause = { ...cause, certain: false };
  }
  if (!cause || !whenNull) return { alternatives, null: cause, source };
  const [instead] = [...attempt(whenNull), null];
  if (instead === null) return { alternatives, null: cause, source };
  if (instead === undefined) return { alternatives, undefined: cause, source };
  return merge([{ alternatives, source }, { alternatives: [kindOf(instead, { isTransformed: true })] }]);
}

/** Sends cells that the column could hold through the mapping itself, with the app's type parsers and transformers. */
function alternativesOf(
  { convert, whenNull }: Pick<CellMapping, 'convert' | 'whenNull'>,
  type: ColumnType,
  holdsJson: boolean,
): readonly Alternative[] {
  const read = (cell: unknown): unknown[] => attempt(() => (convert ? convert(cell as never) : cell));
  const isTransformed = whenNull !== undefined;
  if (type.samples.length === 0) return [{ kind: 'unknown', reason: 'the database does not tell its type' }];
  const samples = holdsJson && !type.isJson ? ['{}'] : type.samples;
  let values = samples.flatMap(read).filter((value) => value != null);
  if (values.length === 0 && isTransformed && typeof samples[0] === 'string') {
    values = TEXTS_FOR_A_TRANSFORMER.flatMap(read)
      .filter((value) => value != null)
      .slice(0, 1);
  }
  if (values.length === 0)
    return [{ kind: 'unknown', reason: 'its transformer or type parser gives nothing for a sample value' }];
  // A transformer that parses JSON gives whatever the stored text holds.
  const parsesJson =
    isTransformed && typeof samples[0] === 'string' && isDeepStrictEqual(read('[{"a":1}]'), [[{ a: 1 }]]);
  if (parsesJson) return [{ kind: 'json' }];
  const isExhaustive = type.isExhaustive === true && !isTransformed;
  return merge(
    values.map((value) => ({ alternatives: [kindOf(value, { isExhaustive, isTransformed, holdsJson, samples })] })),
  ).alternatives;
}

interface Reading {
  readonly isExhaustive?: boolean;
  readonly isTransformed?: boolean;
  readonly holdsJson?: boolean;
  readonly samples?: readonly unknown[];
}

function kindOf(value: unknown, reading: Reading): Alternative {
  const { isExhaustive, isTransformed, holdsJson, samples } = reading;
  if (Array.isArray(value)) {
    const elements = value.filter((each) => each != null).map((each) => ({ alternatives: [kindOf(each, reading)] }));
    return { kind: 'array', element: merge(elements) };
  }
  if (typeof value === 'object') {
    const isPlain = [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
    // The keys of an hstore are the stored ones, like those of JSON.
    const isOpen = holdsJson || isTransformed || String(samples?.[0]).includes('=>');
    return isPlain && isOpen ? { kind: 'json' } : { kind: 'instance', sample: value! };
  }
  // The driver leaves an array of an enum as the text of the whole array.
  const isUnparsed = typeof value === 'string' && value.startsWith('{') && samples?.length === 1;
  return { kind: typeof value as Primitive, labels: isExhaustive && !isUnparsed ? [value] : undefined, isTransformed };
}

/** Gives an empty list if the app's code throws. */
function attempt(work: () => unknown): unknown[] {
  try {
    return [work()];
  } catch {
    return [];
  }
}

/** The type that holds each of these. */
export function merge(all: readonly ActualType[]): ActualType {
  const byKind = new Map<string, Alternative>();
  for (const alternative of all.flatMap(({ alternatives }) => alternatives)) {
    const key = alternative.kind === 'instance' ? alternative.sample.constructor.name : alternative.kind;
    const known = byKind.get(key);
    byKind.set(key, known ? mergeAlike(known, alternative) : alternative);
  }
  return {
    alternatives: [...byKind.values()],
    null: firstCause(all.map((each) => each.null)),
    undefined: firstCause(all.map((each) => each.undefined)),
    source: all.find(({ source }) => source)?.source,
  };
}

function mergeAlike(first: Alternative, second: Alternative): Alternative {
  if ('element' in first && 'element' in second) return { ...first, element: merge([first.element, second.element]) };
  if ('labels' in first && 'labels' in second) {
    return { ...first, labels: first.labels && second.labels && [...new Set([...first.labels, ...second.labels])] };
  }
  if (first.kind !== 'row' || second.kind !== 'row') return first;
  const names = [...new Set([...first.properties.keys(), ...second.properties.keys()])];
  const rows = [first, second];
  return {
    ...first,
    properties: new Map(names.map((name) => [name, merge(rows.flatMap((row) => row.properties.get(name) ?? []))])),
    unsteady: new Set(names.filter((name) => rows.some((row) => !row.properties.has(name) || row.unsteady.has(name)))),
  };
}

/** As TypeScript, or nothing if it needs a name that the file may not have imported. */
export function typeText(type: ActualType, { nested = false } = {}): string | undefined {
  const parts = type.alternatives.flatMap(alternativeText);
  if (parts.length === 0 || parts.includes(undefined)) return nested ? 'unknown' : undefined;
  if (parts.includes('unknown')) return 'unknown';
  return [...parts, ...(type.null ? ['null'] : []), ...(type.undefined ? ['undefined'] : [])].join(' | ');
}

function alternativeText(alternative: Alternative): (string | undefined)[] {
  switch (alternative.kind) {
    case 'json':
      return ['unknown'];
    case 'unknown':
      return [undefined];
    case 'array':
    case 'rows': {
      const { element } = alternative;
      const text = typeText(element, { nested: true })!;
      const isUnion = text.replace(/^\{.*\}/, '').includes(' | ');
      return [isUnion ? `(${text})[]` : `${text}[]`];
    }
    case 'row': {
      const { properties, unsteady } = alternative;
      const lines = [...properties].map(
        ([name, type]) => `${keyText(name)}${unsteady.has(name) ? '?' : ''}: ${typeText(type, { nested: true })}`,
      );
      return [`{ ${lines.join('; ')} }`];
    }
    case 'instance':
      return [instanceText(alternative.sample)];
    default:
      return alternative.labels?.map(literalText) ?? [alternative.kind];
  }
}

function instanceText(sample: object): string | undefined {
  if (types.isDate(sample)) return 'Date';
  if (Buffer.isBuffer(sample)) return 'Buffer';
  const entries = Object.entries(sample);
  const isInterval = sample.constructor.name === 'PostgresInterval';
  if (!isInterval && (sample.constructor !== Object || entries.some(([, value]) => typeof value !== 'number')))
    return undefined;
  return `{ ${entries.map(([name]) => `${name}${isInterval ? '?' : ''}: number`).join('; ')} }`;
}

export function literalText(value: unknown): string {
  return typeof value === 'string' ? `'${JSON.stringify(value).slice(1, -1).replaceAll("'", "\\'")}'` : String(value);
}

function keyText(name: string): string {
  return /^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name) ? name : literalText(name);
}
