import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { BoundedCache } from '../../sql/bounded-cache.js';
import { describeValue } from '../../sql/describe-value.js';
import { isProperties } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { type Property, type PropertyTree, type RelationProperty, unknownProperty } from '../model/property-tree.js';

type Properties = Record<string, unknown>;

const MAX_SELECTIONS_A_MEMBER = 100;

/** What a call with the option `select` reads. */
export interface Selection {
  readonly list: readonly Field[];
  /** The same object for the same selection. */
  readonly template: TemplateOptions;
}

/** Turns the option `select` of one member into a select list. */
export class Selections {
  private readonly known = new BoundedCache<string, Selection>(MAX_SELECTIONS_A_MEMBER);

  constructor(
    private readonly table: EntityTable,
    private readonly base: TemplateOptions,
  ) {}

  /** @param sortedBy The paths that a page orders by. Its statement must select them, but its rows do not keep them. */
  of(select: unknown, relations: unknown, sortedBy: readonly string[] = []): Selection {
    const { table, base } = this;
    const chosen = selectedFields(table, select, relations);
    const list = table.fields.filter((field) => chosen.has(field) || sortedBy.includes(field.path));
    const signature = list.map((field) => (chosen.has(field) ? field.index : `(${field.index})`)).join();
    const known = this.known.get(signature);
    if (known) return known;
    const clear = list.length > chosen.size || mayInitialize(table) ? clearerOf(table.tree, chosen) : undefined;
    const onRow = (row: unknown, hidden: unknown[]): void => {
      base.onRow?.(row, hidden);
      clear!(row as Properties);
    };
    return this.known.set(signature, { list, template: clear ? Object.freeze({ ...base, onRow }) : base });
  }
}

/** The fields that `select` names, and those that identify a row and its class. Throws for a wrong `select`. */
export function selectedFields(table: EntityTable, select: unknown, relations: unknown): Set<Field> {
  const chosen = new Set(table.discriminator ? [...table.primary, table.discriminator] : table.primary);
  collect(table.tree, select, relations, chosen);
  return chosen;
}

function collect(tree: PropertyTree, select: unknown, relations: unknown, chosen: Set<Field>): void {
  if (!isProperties(select)) {
    throw new InvalidArgumentError(
      `The select for ${tree.subject} must be an object such as { ${tree.entries[0].name}: true }, not ${describeValue(select)}.`,
    );
  }
  for (const name of Object.keys(select)) {
    const value = select[name];
    const property = tree.properties.get(name);
    if (!property) throw unknownProperty(tree, name);
    if (value === undefined || value === false) continue;
    if (value !== true && !isProperties(value)) {
      throw new InvalidArgumentError(
        `In select, ${tree.subject}.${name} takes true or false, not ${describeValue(value)}.`,
      );
    }
    const loaded = isProperties(relations) ? relations[name] : undefined;
    if (property.kind === 'column') chosen.add(property.field);
    else if (property.kind === 'relation')
      for (const field of loaded ? [] : foreignKeyOf(property, value)) chosen.add(field);
    else if (value !== true) collect(property.tree, value, loaded, chosen);
    else for (const field of fieldsOf(property)) if (field.column.isSelect) chosen.add(field);
  }
}

/** A relation that is not loaded can give only its foreign key, as `album: { id }`. */
function foreignKeyOf(property: RelationProperty, value: true | Properties): Field[] {
  const isKey = (name: string): boolean => property.links.some(({ referenced }) => referenced.propertyPath === name);
  const fields = fieldsOf(property);
  if (fields.length > 0 && (value === true || Object.keys(value).every(isKey))) return fields;
  throw new InvalidArgumentError(`select names ${property.subject}, which is not loaded. Name it in relations too.`);
}

/** The fields that fill a property when a row is read. */
function fieldsOf(property: Property): Field[] {
  if (property.kind === 'column') return [property.field];
  if (property.kind === 'embedded') return property.tree.entries.flatMap((entry) => fieldsOf(entry.property));
  return property.relation.isLazy ? [] : property.links.flatMap(({ field }) => (field.column.isVirtual ? field : []));
}

/** Whether a constructor may give a column's property a value. */
function mayInitialize({ variants, tree }: EntityTable): boolean {
  return variants.some((variant) => {
    const blank = variant.create(undefined, { fromDeserializer: true }) as Properties;
    return tree.entries.some(
      ({ name, property }) =>
        property.kind === 'embedded' || (fieldsOf(property).length > 0 && blank[name] !== undefined),
    );
  });
}

/**
 * Gives a function that removes the properties which were not asked for. An initializer's value (`role = 'user'`) would
 * pass for the stored one, and an update would write it back.
 */
function clearerOf(tree: PropertyTree, chosen: ReadonlySet<Field>): (row: Properties) => void {
  const unwanted: string[] = [];
  const nested: [string, (row: Properties) => void][] = [];
  for (const { name, property } of tree.entries) {
    const fields = fieldsOf(property);
    if (fields.length > 0 && !fields.some((field) => chosen.has(field))) unwanted.push(name);
    else if (property.kind === 'embedded') nested.push([name, clearerOf(property.tree, chosen)]);
  }
  return (row) => {
    for (const name of unwanted) {
      if (row[name] === undefined) continue;
      if (Object.hasOwn(row, name)) Reflect.deleteProperty(row, name);
      else Reflect.set(row, name, undefined);
    }
    for (const [name, clear] of nested) if (row[name]) clear(row[name] as Properties);
  };
}
