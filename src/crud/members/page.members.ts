import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { BoundedCache } from '../../sql/bounded-cache.js';
import { isRecord } from '../../sql/value-kind.js';
import { sortColumnOf } from '../../template/paging/layout.js';
import type { PageRequest, ScrollRequest } from '../../template/paging/page.js';
import { REQUEST_FIELDS, termsOf, WINDOW_FIELDS, withoutFields } from '../../template/paging/request.js';
import type { Crud } from '../crud.js';
import { checkOptions } from '../input/check-options.js';
import { Ordering } from '../model/ordering.js';
import { type Read, ReadOptionsReader } from '../read/read-options.js';
import { RequestSort } from '../read/request-sort.js';
import { joinForSort, type RelatedColumn } from '../relations/related-sort.js';
import type { Select } from '../statement-builder.js';
import { crudMember, type CrudStatement } from './crud-member.js';
import { READ_OPTIONS, rowsOf } from './read.members.js';

const PAGE_OPTIONS = ['sortable', 'skipUndefined', ...READ_OPTIONS] as const;
const MAX_RELATED_SORTS = 100;

export const findPage = crudMember((crud) => paged(crud, 'page'));

export const scroll = crudMember((crud) => paged(crud, 'scroll'));

function paged(crud: Crud, kind: 'page' | 'scroll'): CrudStatement {
  const { statements, queries } = crud;
  const ordering = new Ordering(statements);
  const { sortable, defaultSort } = ordering;
  const defaultTerms = termsOf(defaultSort, sortable);
  const requestSort = new RequestSort(crud, ordering);
  const readerFor = (related: readonly string[]): ReadOptionsReader =>
    new ReadOptionsReader(crud, PAGE_OPTIONS, { ...crud.options, sortable: [...sortable, ...related], defaultSort });
  const ownReader = readerFor([]);
  const relatedReaders = new BoundedCache<string, ReadOptionsReader>(MAX_RELATED_SORTS);
  const readerOf = (related: readonly string[]): ReadOptionsReader =>
    related.length === 0
      ? ownReader
      : (relatedReaders.get(related.join()) ?? relatedReaders.set(related.join(), readerFor(related)));
  return {
    async run(given = {}, request, options): Promise<unknown> {
      // A request often comes straight from a client, who must not be able to ask for deleted rows.
      if (typeof request === 'object' && request !== null && 'withDeleted' in request) {
        throw new InvalidArgumentError('withDeleted is no part of a request. Pass it in the third argument.');
      }
      const checked = checkOptions(options, PAGE_OPTIONS);
      const terms = requestSort.termsOf(isRecord(request) ? request.sort : undefined, checked.sortable);
      const sortedBy = (terms.length > 0 ? terms : defaultTerms).map(({ property }) => property);
      const related = ordering.related(sortedBy);
      const read = readerOf([...related.keys()]).read(options, sortedBy);
      const where = given === request && read.skipUndefined ? filterIn(crud, given) : given;
      const select = statements.select({ ...rowsOf(crud, where, read), ...selectionOf(crud, read, related) });
      const checking = kind === 'scroll' ? requestSort.assertNotExcluded(terms, read.sortable) : undefined;
      if (checking) await checking;
      const own = withoutFields(request, isRecord(where) ? WINDOW_FIELDS.filter((name) => name in where) : []);
      return queries[kind](select, own as PageRequest & ScrollRequest, read.template);
    },
    samples: () => [statements.select({})],
  };
}

/**
 * A page can sort only by columns that its statement selects. So the sort columns of related rows are selected too,
 * under names that fill no property.
 */
function selectionOf(
  { statements, table, dialect }: Crud,
  { list, visibility }: Read,
  related: ReadonlyMap<string, RelatedColumn>,
): Select {
  if (related.size === 0) return { list };
  const { joins, expressions } = joinForSort(statements, related, visibility);
  const sorted = [...expressions].map(([path, column]) => `${column} as ${dialect.quoteName(sortColumnOf(path))}`);
  return { joins, list: [statements.reading.list(list ?? table.selected), ...sorted].join(', ') };
}

/** The conditions of a DTO that is passed as both the where and the request. */
function filterIn({ table }: Crud, query: unknown): unknown {
  if (!isRecord(query)) return query;
  const both = REQUEST_FIELDS.find((name) => query[name] !== undefined && table.tree.properties.has(name));
  if (both === undefined)
    return Object.fromEntries(Object.entries(query).filter(([name]) => !REQUEST_FIELDS.includes(name)));
  throw new InvalidArgumentError(
    `One object is both the where and the request, so its ${both} could also mean ${table.entity.name}.${both}. ` +
      'Pass the where as an object of its own.',
  );
}
