import type { Driver } from 'typeorm';
import type { ResultColumn } from '../dialect/driver-connection.js';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { MappingError } from '../errors/usage.errors.js';
import type { BigintMode } from './bigint-mode.js';
import { type Convert, entityConverter, plainConverter } from './cell-converter.js';
import { ownProperties } from './class-properties.js';
import { findColumn, isOfRelative, isOfSubclass } from './entity-columns.js';
import { camelCase, joinPath, LIST, looseName, stepsOf } from './property-path.js';
import { embeddedTarget, entityTarget, PLAIN, type RowTarget } from './row-target.js';

/** The prefix of the columns that Artery selects for itself. They become no property. */
export const HIDDEN = 'artery$';

export interface ShapeRules {
  readonly columns: readonly ResultColumn[];
  readonly driver: Driver;
  readonly bigint: BigintMode;
}

/** How one cell of a row becomes one property. */
export interface CellMapping {
  readonly property: string;
  readonly cell: number;
  readonly convert: Convert | undefined;
  /** Gives the value for NULL, where a transformer decides it. */
  readonly whenNull: (() => unknown) | undefined;
  /** The cell can be a key and be sorted by, but fills no property, as in TypeORM. */
  readonly unlisted: boolean;
}

/** One object of a result: the row itself, or something nested in it. */
export interface Shape {
  readonly property: string;
  /** The object's path, as the option `key` writes it: `albums[].artist`. */
  readonly path: string;
  /** A `reference` holds only a foreign key. */
  readonly kind: 'row' | 'object' | 'list' | 'embedded' | 'reference';
  readonly target: RowTarget;
  readonly fields: readonly CellMapping[];
  readonly children: readonly Shape[];
  /** The indexes of all the cells that the object and its nested objects read. */
  readonly cells: readonly number[];
  /** Under single-table inheritance, the shape for each value of the discriminator. */
  readonly variants?: { readonly cell: number; readonly shapes: ReadonlyMap<string, Shape> };
}

/** A cell, with the rest of the path from the object being built to its property. */
interface Source {
  readonly cell: number;
  readonly steps: readonly string[];
  readonly declared?: EntityColumn;
}

type Place = Pick<Shape, 'property' | 'path' | 'kind' | 'target'>;

export function shapeOf(target: RowTarget, rules: ShapeRules): Shape {
  const sources = rules.columns.flatMap(({ name }, cell) => {
    if (name.startsWith(HIDDEN)) return [];
    return { cell, steps: target.entity?.findColumnWithDatabaseName(name) ? [name] : stepsOf(name) };
  });
  return withVariants({ property: '', path: '', kind: 'row', target }, sources, rules);
}

function withVariants(place: Place, sources: readonly Source[], rules: ShapeRules): Shape {
  const shape = assemble(place, resolve(place.target, sources, false), rules);
  const { entity, embedded } = place.target;
  if (!entity?.discriminatorColumn || embedded) return shape;
  const cell = sources.find(({ steps }) => findColumn(entity, steps.join('.'))?.isDiscriminator)?.cell;
  if (cell === undefined) return shape;
  const variants = [entity, ...entity.childEntityMetadatas].map((variant): [string, Shape] => {
    const target = entityTarget(variant);
    return [String(variant.discriminatorValue), assemble({ ...place, target }, resolve(target, sources, true), rules)];
  });
  return { ...shape, variants: { cell, shapes: new Map(variants) } };
}

/** Gives each of an entity's columns the steps of its property. `exact` says that the row is of no subclass. */
function resolve({ entity, embedded }: RowTarget, sources: readonly Source[], exact: boolean): readonly Source[] {
  if (!entity || embedded) return sources;
  return sources.flatMap((source) => {
    const name = source.steps.join('.');
    const declared = findColumn(entity, name);
    if (!declared) return isOfRelative(entity, name) ? [] : source;
    if (exact && isOfSubclass(entity, declared)) return [];
    return { cell: source.cell, steps: declared.propertyPath.split('.'), declared };
  });
}

function assemble(place: Place, sources: readonly Source[], rules: ShapeRules): Shape {
  const byProperty = new Map<string, Source[]>();
  for (const source of sources) {
    const [step] = source.steps;
    const name = source.steps.length > 1 && step.endsWith(LIST) ? step.slice(0, -LIST.length) : step;
    const property = source.declared || isMember(place.target, name) ? name : camelCase(name);
    byProperty.set(property, [...(byProperty.get(property) ?? []), source]);
  }
  const fields: CellMapping[] = [];
  const children: Shape[] = [];
  for (const [property, all] of byProperty) {
    // If the statement selects a relation's columns itself, no `{ id }` object is made from the foreign key.
    const rivals = all.every(isForeignKey)
      ? all
      : all.filter((source) => !isForeignKey(source) || source.steps.length > 2);
    const isList = rivals[0].steps[0].endsWith(LIST);
    if (rivals.length > 1 && rivals.some(({ steps }) => steps.length === 1 || steps[0].endsWith(LIST) !== isList)) {
      throw collision(joinPath(place.path, property), rivals, rules);
    }
    if (rivals[0].steps.length === 1) fields.push(fieldOf(property, rivals[0], rules));
    else children.push(childOf(place, property, rivals, rules));
  }
  fields.push(...looseFields(place.target, fields, byProperty));
  return { ...place, fields, children, cells: sources.map(({ cell }) => cell) };
}

/**
 * Matches a column to a property whose name differs only in case and underscores, unless another column matches it too.
 */
function looseFields(
  target: RowTarget,
  fields: readonly CellMapping[],
  taken: ReadonlyMap<string, unknown>,
): CellMapping[] {
  return [...ownProperties(target)].flatMap(([property, isUnset]) => {
    if (!isUnset || property.startsWith('_') || taken.has(property)) return [];
    const alike = fields.filter((field) => looseName(field.property) === looseName(property));
    return alike.length === 1 ? { ...alike[0], property } : [];
  });
}

function isMember({ entity, embedded = '' }: RowTarget, name: string): boolean {
  const path = joinPath(embedded, name);
  return Boolean(entity?.findEmbeddedWithPropertyPath(path) ?? entity?.findRelationWithPropertyPath(path));
}

function isForeignKey({ declared }: Source): boolean {
  return declared?.isVirtual === true && declared.relationMetadata !== undefined;
}

function childOf(parent: Place, property: string, sources: readonly Source[], rules: ShapeRules): Shape {
  const isList = sources[0].steps[0].endsWith(LIST);
  const place = { property, path: joinPath(parent.path, isList ? property + LIST : property) };
  const inner = sources.map((source) => ({ ...source, steps: source.steps.slice(1) }));
  const { entity, embedded: prefix = '' } = parent.target;
  const embedded = isList ? undefined : entity?.findEmbeddedWithPropertyPath(joinPath(prefix, property));
  if (embedded)
    return assemble({ ...place, kind: 'embedded', target: embeddedTarget(entity!, embedded) }, inner, rules);
  if (sources.every(isForeignKey)) return assemble({ ...place, kind: 'reference', target: PLAIN }, inner, rules);
  const relation = entity?.findRelationWithPropertyPath(joinPath(prefix, property));
  const target = relation ? entityTarget(relation.inverseEntityMetadata) : PLAIN;
  return withVariants({ ...place, kind: isList ? 'list' : 'object', target }, inner, rules);
}

function fieldOf(property: string, { cell, declared }: Source, { columns, driver, bigint }: ShapeRules): CellMapping {
  if (!declared) {
    return { property, cell, convert: plainConverter(columns[cell], bigint), whenNull: undefined, unlisted: false };
  }
  return {
    property,
    cell,
    convert: entityConverter(columns[cell], declared, driver),
    whenNull: declared.transformer && ((): unknown => driver.prepareHydratedValue(null, declared)),
    // Setting a lazy relation would mark it as loaded.
    unlisted: declared.isVirtual && (declared.relationMetadata?.isLazy ?? true),
  };
}

function collision(path: string, rivals: readonly Source[], { columns }: ShapeRules): MappingError {
  const names = rivals.map(({ cell }) => `"${columns[cell].name}" (column ${cell + 1})`);
  return new MappingError(`${names.join(' and ')} map to one property, ${path}. Give each an alias of its own.`);
}

/** The shape and all that is nested in it. */
export function shapesIn(shape: Shape): Shape[] {
  return [shape, ...shape.children.flatMap(shapesIn)];
}

/** The lists of one object: its own, and those of the objects in it, but not those of their rows. */
export function listsOf(shape: Shape): Shape[] {
  return shape.children.flatMap((child) => (child.kind === 'list' ? [child] : listsOf(child)));
}
