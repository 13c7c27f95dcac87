import type { TemplateOptions } from '../../../execution/execution-options.js';
import { HIDDEN } from '../../../mapping/shape.js';
import { chunks, concat } from '../../clause.js';
import { type Crud, rowClassOf } from '../../crud.js';
import type { Key } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import type { TableAlias } from '../../model/table-alias.js';
import type { Visibility } from '../../row-filters.js';
import type { Select, StatementBuilder } from '../../statement-builder.js';
import { KEYS_PER_STATEMENT, positionIn } from '../../write/stored-rows.js';
import { keyConditions } from '../key-conditions.js';
import { equalColumns, type RelationJoin } from '../relation-join.js';
import { identityOfKey, keyOf } from './given-values.js';

/** A stored row. Its load listeners have not run. */
export interface Found {
  readonly entity: object;
  /** Its primary key. */
  readonly key: Key;
  /** Equal for two reads of one row. */
  readonly identity: string;
}

/** Reads the stored rows that a write of relations depends on. The row filters hold for all of them. */
export class RowFinder {
  constructor(private readonly crud: Crud) {}

  /** The row that has each key in `fields`, if there is one. */
  async find(
    statements: StatementBuilder,
    fields: readonly Field[],
    keys: readonly Key[],
    visibility: Visibility,
  ): Promise<(Found | undefined)[]> {
    const rows = await this.withKeys(statements, fields, keys, visibility);
    const bySpelling = new Map(rows.map((row) => [identityOfKey(keyOf(statements.table, row.entity, fields)!), row]));
    const found = keys.map((key) => bySpelling.get(identityOfKey(key)));
    if (rows.length === 0) return found;
    // Only the database knows whether 'a' equals 'A', so it is asked about the keys that no row spells alike.
    const isPlainInteger = (cell: unknown, at: number): boolean =>
      fields[at].kind === 'integer' && typeof cell !== 'string';
    const doubtful = keys.flatMap((key, at) => (found[at] || key.every(isPlainInteger) ? [] : at));
    if (doubtful.length > KEYS_PER_STATEMENT) {
      // Mostly they are all new, which one statement can tell.
      const rest = doubtful.map((at) => keys[at]);
      if ((await this.withKeys(statements, fields, rest, visibility)).length === 0) return found;
    }
    for (let open of chunks(doubtful, KEYS_PER_STATEMENT)) {
      // A row tells only the first key that it matches.
      for (let isNews = true; isNews && open.length > 0; open = open.filter((at) => !found[at])) {
        const position = positionIn(open.map((at) => statements.reading.hasKey([keys[at]], fields)));
        const where = statements.reading.hasKey(
          open.map((at) => keys[at]),
          fields,
        );
        const list = concat(
          this.listOf(statements),
          ', ',
          position,
          ` as ${this.hiddenName(statements.table.primary.length)}`,
        );
        const matches = await this.read(statements, { ...visibility, list, where });
        for (const { row, extra } of matches) found[open[Number(extra[0])]] = row;
        isNews = matches.length > 0;
      }
    }
    return found;
  }

  /** Locks the rows that have these primary keys, and gives them as they are now, by their identity. */
  async lock(statements: StatementBuilder, keys: readonly Key[], visibility: Visibility): Promise<Map<string, Found>> {
    const { primary } = statements.table;
    const orderBy = primary.map(({ name }) => name).join(', ');
    const rows = await this.withKeys(statements, primary, keys, { ...visibility, orderBy, lock: 'update' });
    return new Map(rows.map((row) => [row.identity, row]));
  }

  /**
   * The rows that a relation holds for each parent, by the identities of the parent and of the row. Their entities have
   * only their keys.
   *
   * @param latest Reads past the transaction's snapshot.
   */
  async members(
    { source, sourceFields, target, targetFields, junction }: RelationJoin,
    parents: { readonly statements: StatementBuilder; readonly rows: readonly Found[] },
    visibility: Visibility,
    latest: boolean,
  ): Promise<Map<string, Map<string, Found>>> {
    const [alias, parent] = [target.alias('artery_row'), parents.statements.alias('artery_parent')];
    const links = junction?.statements.alias('artery_junction');
    const join = (table: TableAlias, on: string): string => ` join ${table.table.name} ${table.name} on ${on}`;
    const text =
      junction && links
        ? join(links, equalColumns(alias, targetFields, links, junction.toTarget)) +
          join(parent, equalColumns(links, junction.toSource, parent, sourceFields))
        : join(parent, equalColumns(alias, targetFields, parent, sourceFields));
    const { primary, discriminator } = target.table;
    const own = alias.list([...primary, ...targetFields, ...(discriminator ? [discriminator] : [])]);
    const list = `${own}, ${this.keyList(alias)}, ${this.keyList(parent, primary.length)}`;
    const members = new Map(parents.rows.map(({ identity }) => [identity, new Map<string, Found>()]));
    const keys = parents.rows.map(({ key }) => key);
    for (const where of keyConditions(parent, source.primary, keys, this.crud.dialect)) {
      const select = { ...visibility, alias, list, joins: { text, values: [] }, where };
      for (const { row, extra } of await this.read(target, latest ? { ...select, lock: 'share' } : select)) {
        members.get(identityOfKey(extra))?.set(row.identity, row);
      }
    }
    return members;
  }

  private async withKeys(
    statements: StatementBuilder,
    fields: readonly Field[],
    keys: readonly Key[],
    select: Select,
  ): Promise<Found[]> {
    const rows: Found[] = [];
    const list = this.listOf(statements);
    for (const where of keyConditions(statements.reading, fields, keys, this.crud.dialect)) {
      for (const { row } of await this.read(statements, { ...select, list, where })) rows.push(row);
    }
    return rows;
  }

  /** The hidden columns of `select` are the row's primary key, and then those that come back as `extra`. */
  private async read(statements: StatementBuilder, select: Select): Promise<{ row: Found; extra: unknown[] }[]> {
    const { table } = statements;
    const width = table.primary.length;
    const rows: { row: Found; extra: unknown[] }[] = [];
    const onRow = (entity: unknown, hidden: unknown[]): void => {
      const key = keyOf(table, entity as object)!;
      const identity = identityOfKey(hidden.slice(0, width));
      rows.push({ row: { entity: entity as object, key, identity }, extra: hidden.slice(width) });
    };
    const options: TemplateOptions = { ...this.crud.options, as: rowClassOf(table.entity), onRow, skipAfterLoad: true };
    await this.crud.queries.rows(statements.select(select), options);
    return rows;
  }

  /** Columns with `select: false` are read too, so that an unchanged value is known as such. */
  private listOf({ table, reading }: StatementBuilder): string {
    return `${reading.list(table.fields.filter(({ column }) => !column.isVirtualProperty))}, ${this.keyList(reading)}`;
  }

  private keyList(alias: TableAlias, first = 0): string {
    return alias.table.primary
      .map((field, at) => `${alias.column(field)} as ${this.hiddenName(first + at)}`)
      .join(', ');
  }

  private hiddenName(at: number): string {
    return this.crud.dialect.quoteName(HIDDEN + at);
  }
}
