import { DefinitionError } from '../../errors/usage.errors.js';
import { sortOf, termsOf } from '../../template/paging/request.js';
import type { Clause } from '../clause.js';
import { joinForSort, type RelatedColumn, relatedColumnOf } from '../relations/related-sort.js';
import type { Visibility } from '../row-filters.js';
import type { StatementBuilder } from '../statement-builder.js';
import type { EntityTable } from './entity-table.js';
import type { Field } from './field.js';

/** The parts of a SELECT that put its rows in order. */
export interface Order {
  readonly orderBy: string | undefined;
  readonly joins?: Clause;
}

/** The orders in which an entity's rows can be read. */
export class Ordering {
  /** The paths of the properties that can be sorted by. */
  readonly sortable: readonly string[];
  /** The entity's `orderBy`, then its primary key. */
  readonly defaultSort: readonly string[];
  private readonly fields: ReadonlyMap<string, Field>;
  private readonly table: EntityTable;
  private readonly defaultOrder: Order;

  constructor(private readonly statements: StatementBuilder) {
    const table = (this.table = statements.table);
    const sortable = table.selected.filter(
      ({ column, isPlain }) => column.isPrimary || (isPlain && !(column.isDiscriminator && column.isVirtual)),
    );
    this.fields = new Map(sortable.map((field) => [field.path, field]));
    this.sortable = [...this.fields.keys()];
    this.defaultSort = [...this.declaredSort(), ...table.primary.map(({ path }) => path)];
    this.defaultOrder = this.of([], {});
  }

  /** The order of a call's own `sort`, which may follow any to-one relation. */
  of(sort: unknown, visibility: Visibility): Order {
    if (sort === undefined) return this.defaultOrder;
    const related = this.related(termsOf(sort ?? [], this.sortable).map(({ property }) => property));
    const options = related.size === 0 ? this : { sortable: [...this.sortable, ...related.keys()] };
    const terms = sortOf({ options }, sort, { tellsClient: false });
    const joined = related.size === 0 ? undefined : joinForSort(this.statements, related, visibility);
    const ties = this.table.primary.filter(({ path }) => !terms.some(({ property }) => property === path));
    const names = terms.map(
      ({ property, descending }) =>
        (this.fields.get(property)?.name ?? joined!.expressions.get(property)!) + (descending ? ' desc' : ''),
    );
    return { orderBy: [...names, ...ties.map(({ name }) => name)].join(', ') || undefined, joins: joined?.joins };
  }

  /** The columns of those `paths` that are not the entity's own, and that to-one relations lead to. */
  related(paths: readonly string[]): Map<string, RelatedColumn> {
    const related = new Map<string, RelatedColumn>();
    for (const path of paths) {
      const column = this.fields.has(path) ? undefined : relatedColumnOf(this.table, path);
      if (column) related.set(path, column);
    }
    return related;
  }

  private declaredSort(): string[] {
    const { orderBy = {}, name } = this.table.entity;
    return Object.entries(orderBy).map(([key, direction]) => {
      const field = this.fields.get(key) ?? [...this.fields.values()].find(({ column }) => column.databaseName === key);
      const { order, nulls } = typeof direction === 'string' ? { order: direction, nulls: undefined } : direction;
      if (field && nulls === undefined) return order.toUpperCase() === 'DESC' ? `-${field.path}` : field.path;
      throw new DefinitionError(
        `CrudResource cannot serve ${name}: its orderBy ${field ? `places the nulls of ${key}` : `names ${key}, which is no selected column`}. ` +
          'Remove that from orderBy, and declare a statement where you need the order.',
      );
    });
  }
}
