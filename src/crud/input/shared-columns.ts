// An entity may have both `authorId` and `author` for one column. A caller who reads it and changes one of the two
// leaves the other as it was, so the two disagree. The stored row tells which one changed.

import type { EntityMetadata } from 'typeorm';
import type { TemplateOptions } from '../../execution/execution-options.js';
import type { QueryTemplate } from '../../template/query.template.js';
import type { Field } from '../model/field.js';
import type { Link, PropertyTree, RelationProperty } from '../model/property-tree.js';
import { WITH_DELETED } from '../row-filters.js';
import type { StatementBuilder } from '../statement-builder.js';
import { lazyKeysOf } from '../typeorm.internals.js';
import { isProperties, isSameValue, requiredCell } from './read-values.js';

type Properties = Record<string, unknown>;

/** A relation, and the properties beside it that hold a column of its foreign key. */
interface Pair {
  /** The embedded objects that lead to them. */
  readonly within: readonly string[];
  readonly name: string;
  readonly property: RelationProperty;
  readonly columns: readonly { readonly name: string; readonly link: Link }[];
}

/** What the two sides of a pair say, for each of its `columns`. */
interface Sides {
  readonly column: readonly unknown[];
  readonly relation: readonly unknown[];
}

type Side = keyof Sides;

/** What `SharedColumns` needs of its member. */
export interface Reader {
  readonly statements: StatementBuilder;
  readonly queries: QueryTemplate;
  readonly options: TemplateOptions;
  readonly plainOptions: TemplateOptions;
  related(entity: EntityMetadata): StatementBuilder;
}

/**
 * The last decision for each argument. An argument is never changed, so it still disagrees after its update, and by
 * then the stored row would make the other side look like the changed one.
 */
const decisions = new WeakMap<object, Map<string, Sides & { readonly winner: Side }>>();

/** Lets the changed one of two properties that share a column win. */
export class SharedColumns {
  private readonly pairs: readonly Pair[];
  private readonly storedOptions: TemplateOptions;

  constructor(private readonly reader: Reader) {
    this.pairs = pairsIn(reader.statements.table.tree, []);
    this.storedOptions = Object.freeze({ ...reader.options, skipAfterLoad: true });
  }

  /**
   * Makes the two properties of each copy agree. It gives a promise only if they disagree in some copy. If neither
   * property wins, the copy is left as it is.
   */
  settle(
    sources: readonly unknown[],
    copies: readonly { readonly entity: object }[],
    write: 'update' | 'upsert',
  ): Promise<void> | undefined {
    if (this.pairs.length === 0) return undefined;
    const open = copies.flatMap(({ entity }, at) =>
      this.pairs.flatMap((pair) => {
        const sides = disagreement(pair, entity);
        return sides ? [{ source: sources[at] as object, entity, pair, sides }] : [];
      }),
    );
    if (open.length === 0) return undefined;
    return (async (): Promise<void> => {
      for (const { source, entity, pair, sides } of open) {
        const winner = recalled(source, pair, sides) ?? (await this.changedSide(entity, pair, sides));
        // Either side will do for the update of a row that is not there, which goes on to report that.
        if (winner === 'missing' && write === 'update') apply(pair, holderOf(pair, entity)!, sides, 'column');
        if (winner === 'missing' || !winner) continue;
        const known = decisions.get(source) ?? new Map<string, Sides & { winner: Side }>();
        decisions.set(source, known.set(pair.property.subject, { ...sides, winner }));
        apply(pair, holderOf(pair, entity)!, sides, winner);
      }
    })();
  }

  private async changedSide(entity: object, pair: Pair, sides: Sides): Promise<Side | 'missing' | undefined> {
    const { statements, queries } = this.reader;
    const { table } = statements;
    const values = table.primary.map(({ column }): unknown => column.getEntityValue(entity));
    if (values.some((value) => value === undefined || value === null)) return undefined;
    const key = table.primary.map((field, at) => requiredCell(field, values[at]));
    const list = [
      ...new Set([...table.selected.filter(isIdentifying), ...pair.property.links.map(({ field }) => field)]),
    ];
    const select = statements.select({ ...WITH_DELETED, where: statements.reading.hasId(key), list });
    const row = await queries.one<object>(select, this.storedOptions);
    if (!row) return 'missing';
    const stored = pair.columns.map(({ link }): unknown => link.field.column.getEntityValue(row) ?? null);
    if (areSame(sides.relation, stored)) return 'column';
    if (!areSame(sides.column, stored)) return undefined;
    return sides.relation.includes(null) && (await this.isHidden(pair, row)) ? 'column' : 'relation';
  }

  /** Whether the relation is `null` only because a row filter hid its row. That must not clear the foreign key. */
  private async isHidden({ property: { relation, links } }: Pair, row: object): Promise<boolean> {
    const { queries, plainOptions } = this.reader;
    const target = this.reader.related(relation.inverseEntityMetadata);
    const fields = links.map(({ referenced }) =>
      target.table.fields.find(({ path }) => path === referenced.propertyPath)!,
    );
    const key = links.map(({ field }, at) => fields[at].cellOf(field.column.getEntityValue(row)));
    return (await queries.value(target.exists({ where: target.reading.hasKey([key], fields) }), plainOptions)) === null;
  }
}

function isIdentifying({ column }: Field): boolean {
  return column.isPrimary || column.isDiscriminator;
}

function pairsIn({ entries }: PropertyTree, within: readonly string[]): Pair[] {
  return entries.flatMap(({ name, property }) => {
    if (property.kind === 'embedded') return pairsIn(property.tree, [...within, name]);
    if (property.kind === 'column') return [];
    // A primary key finds the row, so it cannot be the side that changed.
    const columns = entries.flatMap((entry) => {
      const field = entry.property.kind === 'column' ? entry.property.field : undefined;
      const link = property.links.find((each) => each.field.slot === field?.slot);
      return link && !field!.column.isPrimary ? [{ name: entry.name, link }] : [];
    });
    return columns.length > 0 ? [{ within, name, property, columns }] : [];
  });
}

function holderOf({ within }: Pair, entity: object): Properties | undefined {
  const holder = within.reduce((outer: unknown, name) => (isProperties(outer) ? outer[name] : undefined), entity);
  return isProperties(holder) ? holder : undefined;
}

function keyOfRelation({ name, property: { relation } }: Pair): string {
  return relation.isLazy ? lazyKeysOf(relation)[0] : name;
}

function disagreement(pair: Pair, entity: object): Sides | undefined {
  const holder = holderOf(pair, entity);
  const related = holder?.[keyOfRelation(pair)];
  if (!holder || related === undefined) return undefined;
  const relation = pair.columns.map(({ link }): unknown =>
    isProperties(related) ? link.referenced.getEntityValue(related) : related,
  );
  const column = pair.columns.map(({ name }, at) => (holder[name] === undefined ? relation[at] : holder[name]));
  // One null clears a composite foreign key, whose other columns may be shared.
  const agree = related === null && pair.property.links.length > 1 ? true : areSame(column, relation);
  return agree || relation.includes(undefined) ? undefined : { column, relation };
}

function recalled(source: object, pair: Pair, sides: Sides): Side | undefined {
  const last = decisions.get(source)?.get(pair.property.subject);
  if (!last) return undefined;
  const [sameColumn, sameRelation] = [areSame(last.column, sides.column), areSame(last.relation, sides.relation)];
  if (sameColumn) return sameRelation ? last.winner : 'relation';
  return sameRelation ? 'column' : undefined;
}

function apply(pair: Pair, holder: Properties, sides: Sides, winner: Side): void {
  if (winner === 'column') holder[keyOfRelation(pair)] = undefined;
  else for (const [at, { name }] of pair.columns.entries()) holder[name] = sides.relation[at];
}

function areSame(one: readonly unknown[], other: readonly unknown[]): boolean {
  return one.every((value, at) => isSameValue(value, other[at]));
}
