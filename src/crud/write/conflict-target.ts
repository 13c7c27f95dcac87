import type { UniqueIndex } from '../../dialect/catalog.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { allOf, type Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Field } from '../model/field.js';
import type { Upsert } from '../statement-builder.js';

/** The unique index by which an upsert finds its rows. The caller names its columns, and the catalog adds the rest. */
export class ConflictTarget {
  /** The fields whose values find a row. */
  readonly keys: readonly Field[];
  /** The index is `NULLS NOT DISTINCT`. */
  readonly nullsMatch: boolean;
  /** What the conflict clause needs of it. */
  readonly clause: Pick<Upsert, 'keys' | 'parts' | 'indexCondition' | 'anchor'>;
  /** The columns that the index's computed parts read. Rows with the same keys may differ in them. */
  private readonly inputs: readonly string[];

  constructor(
    private readonly crud: Crud,
    conflictKeys: unknown,
  ) {
    const { table, dialect, statements } = crud;
    const named = conflictKeys === undefined ? table.primary : this.fieldsNamed(conflictKeys);
    const plain = named.filter((field) => !field.isComputed);
    const keys = (this.keys = plain.length > 0 ? plain : named);
    const index = this.indexOn(named);
    const computed = index?.columns.filter((name) => !keys.some((field) => this.isColumn(field, name))) ?? [];
    const parts = [
      ...new Set(named.map(({ name }) => name)),
      ...computed
        .filter((name) => !named.some((field) => this.isColumn(field, name)))
        .map((name) => dialect.quoteName(name)),
      ...(index?.expressions.map((expression) => `(${expression})`) ?? []),
    ];
    const anchor = [...keys, ...table.fields].find((field) => field.isWritable && !field.stored?.generated) ?? keys[0];
    this.nullsMatch = index?.nullsNotDistinct === true;
    this.clause = {
      keys,
      parts,
      anchor,
      indexCondition: index?.condition ?? (index ? undefined : this.declaredCondition()),
    };

    const inputs = [
      ...(index?.dependsOn ?? []),
      ...computed.flatMap((name) => table.catalog.column(name)?.dependsOn ?? []),
    ];
    const marks = [statements.filters.softDelete?.flag?.field, table.deleteDate];
    // Where the database does not tell, such an index is most likely there to leave out soft-deleted rows.
    const isNarrow = parts.length > keys.length || this.clause.indexCondition !== undefined;
    const guessed = isNarrow && inputs.length === 0 ? marks.flatMap((field) => field?.column.databaseName ?? []) : [];
    this.inputs = [...new Set([...inputs, ...guessed])].filter((name) => !keys.some((key) => this.isColumn(key, name)));
  }

  /** For messages. */
  get paths(): string {
    return this.keys.map(({ path }) => path).join(', ');
  }

  /**
   * The condition for the stored row that an upsert of these cells meets, or has written.
   *
   * @param how `'alike'` also finds rows whose key only reads as the one given.
   */
  condition(cells: readonly unknown[], how: 'alike' | 'equal'): Clause {
    const { table, dialect } = this.crud;
    const values: unknown[] = [];
    const conditions = this.keys.map((field) => {
      const cell = cells[field.slot];
      return how === 'alike' && field.mayMatchOthers(cell)
        ? field.matches(field.name, cell, values)
        : field.holds(cell, values);
    });
    for (const name of this.inputs) {
      const [field, column] = [table.catalog.field(name), table.catalog.column(name)];
      if (!column || column.generated) continue;
      if (field && cells[field.slot] !== undefined) conditions.push(field.holds(cells[field.slot], values));
      else if (column.defaultSql) conditions.push(`${dialect.quoteName(name)} = ${column.defaultSql}`);
      else if (!column.hasDefault && column.isNullable) conditions.push(`${dialect.quoteName(name)} is null`);
    }
    return { text: allOf(conditions), values };
  }

  /** The index on just these fields, else one that adds only computed parts. A total index goes before a partial one. */
  private indexOn(named: readonly Field[]): UniqueIndex | undefined {
    const { catalog } = this.crud.table;
    const added = ({ columns }: UniqueIndex): string[] =>
      columns.filter((name) => !named.some((field) => this.isColumn(field, name)));
    const rank = (index: UniqueIndex): number =>
      2 * (added(index).length + index.expressions.length) + (index.condition === undefined ? 0 : 1);
    const candidates = catalog.uniqueIndexes
      .filter((index) => named.every((field) => index.columns.some((name) => this.isColumn(field, name))))
      .filter((index) => added(index).every((name) => catalog.column(name)?.generated === 'expression'))
      .sort((one, other) => rank(one) - rank(other));
    const best = candidates.filter((index) => rank(index) === rank(candidates[0]));
    // Among partial indexes that differ, only the entity can say which one is meant.
    if (best.some(({ condition }) => condition !== best[0].condition)) return undefined;
    return best.find(({ nullsNotDistinct }) => nullsNotDistinct) ?? best.at(0);
  }

  private isColumn({ column }: Field, name: string): boolean {
    return this.crud.table.catalog.field(name)?.column.databaseName === column.databaseName;
  }

  private declaredCondition(): string | undefined {
    const matching = this.crud.table.entity.indices.filter(
      ({ isUnique, columns }) =>
        isUnique &&
        columns.length === this.keys.length &&
        columns.every(({ databaseName }) => this.keys.some(({ column }) => column.databaseName === databaseName)),
    );
    return matching.length > 0 && matching.every(({ where }) => where) ? matching[0].where : undefined;
  }

  private fieldsNamed(paths: unknown): Field[] {
    if (!Array.isArray(paths) || paths.length === 0) {
      const got = Array.isArray(paths) ? 'an empty one' : describeValue(paths);
      throw new InvalidArgumentError(`conflictKeys must be an array of property names, not ${got}.`);
    }
    const { fields, entity } = this.crud.table;
    const candidates = fields.filter(({ column }) => !column.isVirtualProperty);
    const named = Array.from(paths, (path: unknown) => {
      const found = candidates.filter((f) => f.path === path || f.column.relationMetadata?.propertyPath === path);
      if (typeof path === 'string' && found.length > 0) return found;
      const known = candidates.map((field) => field.path).join(', ');
      const name = typeof path === 'string' ? JSON.stringify(path.slice(0, 60)) : describeValue(path);
      throw new InvalidArgumentError(
        `conflictKeys holds ${name}, which is no column of ${entity.name}. It has ${known}.`,
      );
    });
    return [...new Set(named.flat())];
  }
}
