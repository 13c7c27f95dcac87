import { requestError } from '../../errors/request-error.js';
import { HIDDEN } from '../../mapping/shape.js';
import { type Clause, concat, EMPTY } from '../clause.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { Visibility } from '../row-filters.js';
import type { StatementBuilder } from '../statement-builder.js';
import { joinOf, type RelationJoin } from './relation-join.js';
import { MAX_RELATION_DEPTH } from './relation-request.js';

/** A column that to-one relations lead to. A foreign key is one with no `joins`. */
export interface RelatedColumn {
  readonly joins: readonly RelationJoin[];
  readonly field: Field;
}

/** One joined table, and the fields that the statement reads of it. */
interface Joined {
  readonly name: string;
  readonly join: RelationJoin;
  readonly from: Joined | undefined;
  readonly fields: Set<Field>;
}

/** The column that a path such as `'album.artist.name'` leads to, if a sort can use it. */
export function relatedColumnOf(table: EntityTable, path: string): RelatedColumn | undefined {
  const joins: RelationJoin[] = [];
  const names = path.split('.');
  let { tree } = table;
  for (const [at, name] of names.entries()) {
    const property = tree.properties.get(name);
    if (!property || joins.length > MAX_RELATION_DEPTH) return undefined;
    if (property.kind === 'column') {
      return at === names.length - 1 && joins.length > 0 ? sortableColumn(joins, property.field) : undefined;
    }
    if (property.kind === 'embedded') {
      tree = property.tree;
      continue;
    }
    const join = joinOf(joins.at(-1)?.target.table ?? table, property.relation, table.database);
    if (join.isList) return undefined;
    joins.push(join);
    tree = join.target.table.tree;
  }
  return undefined;
}

function sortableColumn(joins: RelationJoin[], field: Field): RelatedColumn | undefined {
  const { holdsForeignKey, sourceFields, targetFields } = joins[joins.length - 1];
  const place = holdsForeignKey ? targetFields.indexOf(field) : -1;
  const found = place < 0 ? { joins, field } : { joins: joins.slice(0, -1), field: sourceFields[place] };
  const { column, isPlain } = found.field;
  return column.isPrimary || (column.isSelect && isPlain) ? found : undefined;
}

/**
 * The joins that a sort by `columns` needs, and the SQL of each column by its path.
 *
 * A related table is joined as a subquery with columns of Artery's own naming, so that the bare names in the rest of the
 * statement stay unambiguous. Every optimizer merges such a subquery into a plain join.
 */
export function joinForSort(
  { reading, table }: StatementBuilder,
  columns: ReadonlyMap<string, RelatedColumn>,
  visibility: Visibility,
): { joins: Clause; expressions: Map<string, string> } {
  const { dialect } = table.database;
  const nameOf = ({ index }: Field): string => dialect.quoteName(`${HIDDEN}column${index}`);
  const read = (joined: Joined | undefined, field: Field): string => {
    if (!joined) return reading.qualified(field);
    joined.fields.add(field);
    return `${joined.name}.${nameOf(field)}`;
  };

  const tables: Joined[] = [];
  const expressions = new Map<string, string>();
  for (const [path, { joins, field }] of columns) {
    let from: Joined | undefined;
    for (const join of joins) {
      const known = tables.find((each) => each.from === from && each.join === join);
      from = known ?? { name: `artery_sort${tables.length}`, join, from, fields: new Set() };
      if (!known) tables.push(from);
    }
    expressions.set(path, read(from, field));
  }
  if (tables.length > MAX_RELATION_DEPTH) {
    throw requestError(`\`sort\` follows more than ${MAX_RELATION_DEPTH} relations. Sort by fewer.`);
  }

  const conditions = tables.map((joined) => {
    const { sourceFields, targetFields } = joined.join;
    return targetFields.map((field, at) => `${read(joined, field)} = ${read(joined.from, sourceFields[at])}`);
  });
  const joins = tables.reduce((before, { name, join: { target }, fields }, at) => {
    const list = [...fields].map((field) => `${target.reading.column(field)} as ${nameOf(field)}`).join(', ');
    const rows = target.subquery({ ...visibility, list });
    return concat(before, ' left join (', rows, `) ${name} on ${conditions[at].join(' and ')}`);
  }, EMPTY);
  return { joins, expressions };
}
