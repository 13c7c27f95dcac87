import { DefinitionError } from '../../errors/usage.errors.js';
import { sortOf } from '../../template/paging/request.js';
import type { EntityTable } from './entity-table.js';
import type { Field } from './field.js';

/** The orders in which an entity's rows can be read. */
export class Ordering {
  /** Property paths. */
  readonly sortable: readonly string[];
  /** The entity's `orderBy`, then its primary key. */
  readonly defaultSort: readonly string[];
  private readonly fields: ReadonlyMap<string, Field>;
  private readonly defaultClause: string;

  constructor(private readonly table: EntityTable) {
    const sortable = table.selected.filter(
      ({ column, isPlain }) => column.isPrimary || (isPlain && !(column.isDiscriminator && column.isVirtual)),
    );
    this.fields = new Map(sortable.map((field) => [field.path, field]));
    this.sortable = [...this.fields.keys()];
    this.defaultSort = [...this.declaredSort(), ...table.primary.map(({ path }) => path)];
    this.defaultClause = this.clauseOf([]);
  }

  /** What follows `order by`. */
  clause(sort: unknown): string {
    return sort === undefined ? this.defaultClause : this.clauseOf(sort);
  }

  private clauseOf(sort: unknown): string {
    const terms = sortOf({ options: this }, sort, { tellsClient: false });
    const ties = this.table.primary.filter(({ path }) => !terms.some(({ property }) => property === path));
    const names = terms.map(
      ({ property, descending }) => this.fields.get(property)!.name + (descending ? ' desc' : ''),
    );
    return [...names, ...ties.map(({ name }) => name)].join(', ');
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
