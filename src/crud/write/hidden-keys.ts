// A read gives `null` for a to-one whose row is hidden. A copy of that entity, such as `{ ...album }` or one that has
// been through JSON, cannot be told from a wish to clear the foreign key, so the stored row decides.

import { warnOnce } from '../../execution/warn-once.js';
import { HIDDEN } from '../../mapping/shape.js';
import { chunks, type Clause, concat } from '../clause.js';
import type { Crud } from '../crud.js';
import { isProperties } from '../input/read-values.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { PropertyTree, RelationProperty } from '../model/property-tree.js';
import { keyConditions } from '../relations/key-conditions.js';
import { isTargetLoaded } from '../relations/loaded-relations.js';
import { cellsOfKey, holderOf, identityOfKey, relatedOf, valueOf } from '../relations/write/given-values.js';
import { WITH_DELETED } from '../row-filters.js';
import { lazyKeysOf } from '../typeorm.internals.js';
import { anyOfClauses, KEYS_PER_STATEMENT, positionIn } from './stored-rows.js';

type Copies = readonly { readonly entity: object }[];

/** The copies that stand for one row, and hold `null` in one to-one. */
interface Doubt {
  readonly key: Key;
  readonly entities: object[];
}

/** Keeps a `null` to-one from clearing a foreign key that refers to a hidden row. */
export class HiddenKeys {
  private readonly toOnes: readonly RelationProperty[];

  constructor(private readonly crud: Crud) {
    this.toOnes = toOnesIn(crud.table.tree);
  }

  /**
   * Takes each such `null` out of its copy. Gives a promise only if it has to ask the database.
   *
   * @param conflictKeys What finds the row in an upsert. An update finds it by its primary key.
   */
  keep(sources: readonly unknown[], copies: Copies, conflictKeys?: () => readonly Field[]): Promise<void> | undefined {
    let asking: Promise<void> | undefined;
    for (const property of this.toOnes) {
      const doubtful = copies.filter(({ entity }, at) =>
        this.isDoubtful(property, sources[at] as object, entity, conflictKeys !== undefined),
      );
      if (doubtful.length === 0) continue;
      const ask = (): Promise<void> => this.ask(property, doubtful, conflictKeys?.());
      asking = asking ? asking.then(ask) : ask();
    }
    return asking;
  }

  private isDoubtful(property: RelationProperty, source: object, entity: object, isUpsert: boolean): boolean {
    const { relation, links } = property;
    // The copy of the very entity that was read has lost its null already, but an upsert may need the key in its place.
    const value =
      isUpsert && isRequired(property) ? relatedOf(source, relation) : holderOf(entity, relation)?.[slotOf(property)];
    if (value !== null) return false;
    // In an app that loads no such rows, the null is the caller's own, and means what it says.
    if (!isTargetLoaded(relation) && !(this.crud.settings.eager && relation.isEager)) return false;
    // Without a constraint, the row may be gone altogether.
    const { filters } = this.crud.related(relation.inverseEntityMetadata);
    if (filters.all.length === 0 && relation.createForeignKeyConstraints) return false;
    const columns = links.map(({ field: { column } }): unknown =>
      column.isVirtual ? undefined : holderOf(entity, relation)![column.propertyName],
    );
    // A property for the key's own column says what is meant. `SharedColumns` weighs it against the relation.
    if (columns.includes(null) || (columns.length === 1 && columns[0] !== undefined)) return false;
    const { primary, version } = this.crud.table;
    const paths = [...primary, ...(version ? [version] : [])].map(({ path }) => path);
    return !holdsOnly(source, [relation.propertyPath, ...paths]);
  }

  private async ask(property: RelationProperty, copies: Copies, conflictKeys?: readonly Field[]): Promise<void> {
    const { table, statements, dialect, queries, options, database } = this.crud;
    const { reading } = statements;
    const fields = conflictKeys ?? table.primary;
    const doubts = this.doubtsOf(copies, fields);
    const isHidden = this.refersToHidden(property);
    const hidden = (rows: Clause): Clause => concat('(', rows, ') and ', isHidden);
    if (doubts.length > KEYS_PER_STATEMENT) {
      // Mostly no row is hidden, which one statement can tell.
      const keys = doubts.map(({ key }) => key);
      let isAny = false;
      for (const rows of keyConditions(reading, fields, keys, dialect)) {
        const select = statements.exists({ ...WITH_DELETED, where: hidden(rows) });
        isAny ||= (await queries.value(select, this.crud.plainOptions)) !== null;
      }
      if (!isAny) return;
    }
    const { links, relation, subject } = property;
    const read = [
      ...table.primary,
      ...links.map(({ field }) => field),
      ...(table.discriminator ? [table.discriminator] : []),
    ];
    for (const chunk of chunks(doubts, KEYS_PER_STATEMENT)) {
      const conditions = chunk.map(({ key }) => (conflictKeys ? reading.hasKey([key], fields) : reading.hasId(key)));
      const list = concat(`${reading.list(read)}, `, positionIn(conditions), ` as ${dialect.quoteName(HIDDEN + 0)}`);
      const onRow = (row: unknown, [position]: unknown[]): void => {
        const holders = chunk[Number(position)].entities.map((entity) => holderOf(entity, relation)!);
        const wasNull = holders.some((holder) => holder[slotOf(property)] === null);
        // The INSERT of an upsert needs a value for a NOT NULL column, even where the row exists.
        const value = conflictKeys && isRequired(property) ? referenceIn(row as object, property) : undefined;
        for (const holder of holders) holder[slotOf(property)] = value;
        if (!wasNull) return;
        warnOnce(
          database,
          `${options.statement} got null for ${subject} and kept its foreign key, since a read gives null for the ` +
            `hidden row that it refers to. To clear it, update with only the key and ${relation.propertyPath}: null.`,
        );
      };
      const select = statements.select({ ...WITH_DELETED, list, where: hidden(anyOfClauses(conditions)) });
      await queries.rows(select, { ...options, onRow, skipAfterLoad: true });
    }
  }

  private doubtsOf(copies: Copies, fields: readonly Field[]): Doubt[] {
    const doubts = new Map<string, Doubt>();
    for (const { entity } of copies) {
      const values = fields.map((field) => valueOf(this.crud.table, entity, field));
      const key = cellsOfKey(fields, values);
      if (!key) continue;
      const identity = identityOfKey(key);
      if (!doubts.has(identity)) doubts.set(identity, { key, entities: [] });
      doubts.get(identity)!.entities.push(entity);
    }
    return [...doubts.values()];
  }

  /** The condition that a row's foreign key is set, and that a read would find no row for it. */
  private refersToHidden({ relation, links }: RelationProperty): Clause {
    const { reading } = this.crud.statements;
    const target = this.crud.related(relation.inverseEntityMetadata);
    const alias = target.alias('artery_related');
    const equalities = links.map(({ field, referenced }) => {
      const other = target.table.fields.find(({ column }) => column.databaseName === referenced.databaseName)!;
      return `${alias.qualified(other)} = ${reading.qualified(field)}`;
    });
    const visible = target.subquery({ alias, list: '1', where: concat(equalities.join(' and ')) });
    return concat(
      ...links.map(({ field }) => `${reading.column(field)} is not null and `),
      'not exists (',
      visible,
      ')',
    );
  }
}

function toOnesIn({ entries }: PropertyTree): RelationProperty[] {
  return entries.flatMap(({ property }) => {
    if (property.kind === 'embedded') return toOnesIn(property.tree);
    return property.kind === 'relation' && property.links.length > 0 ? [property] : [];
  });
}

function isRequired({ links }: RelationProperty): boolean {
  return links.some(({ field: { column } }) => column.isVirtual && !column.isNullable);
}

/** An object such as `{ id: 1 }`, with the key that a row refers to. */
function referenceIn(row: object, { links }: RelationProperty): object {
  const reference = {};
  for (const { field, referenced } of links) referenced.setEntityValue(reference, field.column.getEntityValue(row));
  return reference;
}

/** The property in which a copy keeps the relation's value. */
function slotOf({ relation }: RelationProperty): string {
  return relation.isLazy ? lazyKeysOf(relation)[0] : relation.propertyName;
}

/** Whether an object gives nothing but these paths. It is then no entity that was read and is written back. */
function holdsOnly(object: object, paths: readonly string[], prefix = ''): boolean {
  return Object.entries(object).every(([name, value]) => {
    const path = prefix + name;
    if (value === undefined || paths.includes(path)) return true;
    return (
      isProperties(value) && paths.some((each) => each.startsWith(`${path}.`)) && holdsOnly(value, paths, `${path}.`)
    );
  });
}
