import type { Dialect } from '../../dialect/dialect.js';
import type { Cells, ResultColumn } from '../../dialect/driver-connection.js';
import { MappingError } from '../../errors/usage.errors.js';
import { findColumn } from '../../mapping/entity-columns.js';
import type { RelationStatement } from '../../mapping/related-rows.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import { HIDDEN } from '../../mapping/shape.js';
import { type Clause, EMPTY } from '../clause.js';
import type { EntityTable, Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { TableAlias } from '../model/table-alias.js';
import type { Visibility } from '../row-filters.js';
import { keyConditions, LONGEST_PADDED_LIST } from './key-conditions.js';
import { equalColumns, type RelationJoin } from './relation-join.js';

const INTEGER = /^(?:(?:tiny|small|medium|big)?int(?:eger|[248])?)$/;
/** A kept plan takes an array for short, and with no index compares each row with each key. A fresh one hashes them. */
const LONGEST_PREPARED_ARRAY = 200;

/** How the parents of one result ask for their rows. A row that does not hold its parent's key gets it in hidden columns. */
export interface Lookup {
  /** The cells of a parent that are its key. */
  readonly keyCells: readonly number[];
  /** The cells of the relation's own columns, if the parents have them. With a NULL there, no row is related. */
  readonly ownCells: readonly number[] | undefined;
  /** The key is read from the related rows, and not from the parent's table. */
  readonly isDirect: boolean;
  statements(keys: readonly Key[], visibility: Visibility): RelationStatement[];
}

/**
 * Writes the statement that reads one relation for many parents.
 *
 * Only the database knows which keys are equal: 'a' may equal 'A', and 1.0 equal 1.00. So unless the keys are integers,
 * the statement joins the parent's table and gives back the parent's own key, which is the same cell as before.
 */
export class RelationQuery {
  private readonly lookups = new WeakMap<ResultPlan, Lookup>();
  private isExact: boolean;

  constructor(
    private readonly join: RelationJoin,
    private readonly fields: readonly Field[],
    private readonly dialect: Dialect,
  ) {
    const { sourceFields, targetFields, junction } = join;
    const compared = [...sourceFields, ...(junction?.toSource ?? targetFields)];
    this.isExact = compared.every((field) => hasOneSpelling(field, dialect));
  }

  /** Throws a `MappingError` if the parents' columns hold no key to find the relation by, or fill it themselves. */
  lookupOf(plan: ResultPlan): Lookup {
    let lookup = this.lookups.get(plan);
    if (!lookup || (lookup.isDirect && !this.isExact)) this.lookups.set(plan, (lookup = this.createLookup(plan)));
    return lookup;
  }

  /** For keys that the entity declares as integers, and that the table turns out to hold as something else. */
  distrustKeys(): void {
    this.isExact = false;
  }

  private createLookup({ columns, keys }: ResultPlan): Lookup {
    const { source, sourceFields, holdsForeignKey, relation } = this.join;
    const subject = `${source.entity.name}.${relation.propertyPath}`;
    for (const [path, cell] of keys.cells) {
      const { name } = columns[cell];
      const isInside = `${path.replaceAll('[]', '')}.`.startsWith(`${relation.propertyPath}.`);
      if (!isInside || findColumn(source.entity, name)) continue;
      throw new MappingError(
        `The statement fills ${subject} itself, with the column "${name}". Remove its columns, or take it out of relations.`,
      );
    }
    const ownCells = cellsOfFields(source, sourceFields, columns);
    const primaryCells = cellsOfFields(source, source.primary, columns);
    if (!ownCells && !primaryCells) {
      const names = sourceFields.map(({ column }) => column.databaseName).join(', ');
      throw new MappingError(
        `The statement does not select ${names}, which ${subject} is loaded by. ` + 'Add it to the select list.',
      );
    }
    const isDirect = this.isExact && ownCells !== undefined;
    // Joined by a foreign key, the parent's table would give every row that shares it.
    const byPrimary = !ownCells || (!isDirect && holdsForeignKey && primaryCells !== undefined);
    return {
      keyCells: byPrimary ? primaryCells! : ownCells,
      ownCells,
      isDirect,
      statements: this.writer(isDirect ? undefined : byPrimary ? source.primary : sourceFields),
    };
  }

  /** @param parentKey The columns of the parent's table to search by, if that table is joined. */
  private writer(parentKey: readonly Field[] | undefined): Lookup['statements'] {
    const { dialect } = this;
    const { source, sourceFields, target, targetFields, junction, holdsForeignKey } = this.join;
    const alias = junction || parentKey ? target.alias('artery_row') : target.reading;
    let key = { alias, fields: targetFields };
    let joins = '';
    const joinTable = (other: TableAlias, on: readonly Field[], fields: readonly Field[]): void => {
      joins += ` join ${other.table.name} ${other.name} on ${equalColumns(key.alias, key.fields, other, on)}`;
      key = { alias: other, fields };
    };
    if (junction) joinTable(junction.statements.alias('artery_junction'), junction.toTarget, junction.toSource);
    const parent = new TableAlias(source, dialect.quoteName('artery_parent'), 'joined');
    if (parentKey) joinTable(parent, sourceFields, parentKey);
    // Other tenants may have a parent with the same key, and each would repeat the related rows.
    const tenant = parentKey && target.filters.tenant && this.join.sourceTenant;
    const joinsOfCall = (): Clause => {
      const values: unknown[] = [];
      const isOwn = tenant?.condition(parent, {}, values);
      return { text: isOwn ? `${joins} and ${isOwn}` : joins, values };
    };
    const isSelected = !joins && targetFields.every((field) => this.fields.includes(field) && !field.syntax.read);
    const keyList = (isSelected ? [] : key.fields).map(
      (field, at) => `${key.alias.column(field)} as ${dialect.quoteName(HIDDEN + at)}`,
    );
    const select = {
      alias,
      list: [alias.list(this.fields), ...keyList].join(', '),
      joins: EMPTY,
      orderBy: holdsForeignKey ? undefined : orderOf(alias),
    };
    const mostPrepared = dialect.features.parameterTypes ? LONGEST_PREPARED_ARRAY : LONGEST_PADDED_LIST;
    return (keys, { deleted }) =>
      keyConditions(key.alias, key.fields, keys, dialect).map((where) => ({
        fragment: this.join.target.select({ ...select, joins: joinsOfCall(), where, deleted }),
        oneOff: keys.length > mostPrepared,
      }));
  }
}

/** Where a result holds the columns of `fields`, if it holds them all. */
export function cellsOfFields(
  { entity }: EntityTable,
  fields: readonly Field[],
  columns: readonly ResultColumn[],
): number[] | undefined {
  const names = columns.map(({ name }) => findColumn(entity, name)?.databaseName);
  const cells = fields.map(({ column }) => names.indexOf(column.databaseName));
  return cells.length === 0 || cells.includes(-1) ? undefined : cells;
}

/** A value that is `===` for two rows just if they have the same cells at `places`. */
export function identityOf(cells: Cells, places: readonly number[]): string {
  return places.length === 1 ? textOf(cells[places[0]]) : JSON.stringify(places.map((at) => textOf(cells[at])));
}

/** An integer is a number, a bigint or its digits, by the width of its column. */
function textOf(cell: unknown): string {
  if (typeof cell !== 'object') return String(cell as string);
  return Buffer.isBuffer(cell) ? `\0${cell.toString('latin1')}` : JSON.stringify(cell);
}

/** Whether equal values of the column always come as the same cell. Only a database with typed parameters has a real uuid. */
function hasOneSpelling({ column: { type, isArray } }: Field, { features }: Dialect): boolean {
  if (isArray) return false;
  return type === Number || (type === 'uuid' ? features.parameterTypes : INTEGER.test(String(type)));
}

/** The entity's `orderBy`, then its primary key. */
function orderOf(alias: TableAlias): string | undefined {
  const { entity, fields, primary } = alias.table;
  const terms = Object.entries(entity.orderBy ?? {}).flatMap(([name, direction]) => {
    const field = fields.find(({ path }) => path === name) ?? fields.find(({ column }) => column.databaseName === name);
    if (!field) throw new MappingError(`The orderBy of ${entity.name} names ${name}, which is none of its columns.`);
    const { order, nulls } = typeof direction === 'string' ? { order: direction, nulls: undefined } : direction;
    const column = alias.qualified(field);
    const term = order.toUpperCase() === 'DESC' ? `${column} desc` : column;
    if (nulls === undefined) return term;
    return [`(${column} is ${nulls.toUpperCase() === 'NULLS FIRST' ? 'not null' : 'null'})`, term];
  });
  return [...terms, ...primary.map((field) => alias.qualified(field))].join(', ') || undefined;
}
