import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { isRecord } from '../../sql/value-kind.js';
import type { PageRequest, ScrollRequest } from '../../template/paging/page.js';
import { REQUEST_FIELDS, termsOf, WINDOW_FIELDS, withoutFields } from '../../template/paging/request.js';
import type { Crud } from '../crud.js';
import { checkOptions } from '../input/check-options.js';
import { Ordering } from '../model/ordering.js';
import { ReadOptionsReader } from '../read/read-options.js';
import { RequestSort } from '../read/request-sort.js';
import { crudMember, type CrudStatement } from './crud-member.js';
import { READ_OPTIONS, rowsOf } from './read.members.js';

const PAGE_OPTIONS = ['sortable', 'skipUndefined', ...READ_OPTIONS] as const;

export const findPage = crudMember((crud) => paged(crud, 'page'));

export const scroll = crudMember((crud) => paged(crud, 'scroll'));

function paged(crud: Crud, kind: 'page' | 'scroll'): CrudStatement {
  const { statements, queries } = crud;
  const ordering = new Ordering(crud.table);
  const { sortable, defaultSort } = ordering;
  const defaultTerms = termsOf(defaultSort, sortable);
  const requestSort = new RequestSort(crud, ordering);
  const reader = new ReadOptionsReader(crud, PAGE_OPTIONS, { ...crud.options, sortable, defaultSort });
  return {
    async run(given = {}, request, options): Promise<unknown> {
      // A request often comes straight from a client, who must not be able to ask for deleted rows.
      if (typeof request === 'object' && request !== null && 'withDeleted' in request) {
        throw new InvalidArgumentError('withDeleted is no part of a request. Pass it in the third argument.');
      }
      const checked = checkOptions(options, PAGE_OPTIONS);
      const terms = requestSort.termsOf(isRecord(request) ? request.sort : undefined, checked.sortable);
      const sortedBy = (terms.length > 0 ? terms : defaultTerms).map(({ property }) => property);
      const read = reader.read(options, sortedBy);
      const where = given === request && read.skipUndefined ? filterIn(crud, given) : given;
      const select = statements.select({ ...rowsOf(crud, where, read), list: read.list });
      const checking = kind === 'scroll' ? requestSort.assertNotExcluded(terms, read.sortable) : undefined;
      if (checking) await checking;
      const own = withoutFields(request, isRecord(where) ? WINDOW_FIELDS.filter((name) => name in where) : []);
      return queries[kind](select, own as PageRequest & ScrollRequest, read.template);
    },
    samples: () => [statements.select({})],
  };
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
