import { attributeError } from '../../errors/attribute-error.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { deferredStream } from '../../resource/deferred-result.js';
import { fragmentOf, type Sql } from '../../sql/fragment.js';
import { HOLE } from '../../sql/lexer.js';
import type { CompiledStatement, StatementMember } from '../../statement/statement-member.js';
import type { PageRequest, ScrollRequest } from '../../template/paging/page.js';
import type { Clause } from '../clause.js';
import { Crud } from '../crud.js';
import { checkOptions, includesDeleted } from '../input/check-options.js';
import { readKey } from '../input/read-key.js';
import { warnOfEagerRelations } from '../model/assert-supported.js';
import type { Key } from '../model/entity-table.js';
import { Ordering } from '../model/ordering.js';
import { readCondition } from '../where/where-compiler.js';
import { crudMember, type CrudStatement } from './crud-member.js';

export const findById = crudMember((crud) => {
  const { table, queries } = crud;
  // One member speaks for the whole resource.
  warnOfEagerRelations(table.entity);
  const prepared = (withDeleted: boolean): ((key: Key) => Sql) => {
    const { strings, values } = crud.fragment(table.select, table.where(table.hasSomeKey(), withDeleted));
    const rest = values.slice(table.primary.length);
    return (key) => fragmentOf(strings, rest.length === 0 ? key : [...key, ...rest]);
  };
  const [live, any] = [prepared(false), prepared(true)];
  return {
    run: (id, options) => queries.one((includesDeleted(options) ? any : live)(readKey(table, id)), crud.options),
    samples: () => [live(table.primary.map(() => null))],
  };
});

export const findOne = crudMember((crud) => {
  const statement = (where: unknown, options?: unknown): Sql =>
    crud.fragment(crud.table.select, filter(crud, where, includesDeleted(options)), ' limit 2');
  return {
    run: (where, options) => crud.queries.one(statement(where, options), crud.options),
    samples: () => [statement({})],
  };
});

export const find = crudMember((crud) => {
  const { table } = crud;
  const statement = listStatement(crud);
  return {
    run: (where, options) => crud.queries.rows(statement(where, options), crud.options),
    // It selects every column, so that it also finds one with `select: false` that the table lacks.
    samples: () => [crud.fragment(table.selectOf(table.listOf(table.fields)))],
  };
});

export const stream: StatementMember = {
  compile(context): CompiledStatement {
    const crud = new Crud(context);
    const statement = listStatement(crud);
    const handler = (where: unknown, options: unknown): AsyncIterable<unknown> => {
      try {
        return crud.queries.stream(statement(where, options), crud.options);
      } catch (error) {
        return deferredStream(Promise.reject(attributeError(error as Error, context.statement)));
      }
    };
    return {
      handler: Object.assign(handler, { streams: true }),
      checks: () => [{ fragment: statement(), options: crud.options, use: 'generated' }],
    };
  },
};

export const findPage = crudMember((crud) =>
  paged(crud, (fragment, request, options) => crud.queries.page(fragment, request as PageRequest, options)),
);

export const scroll = crudMember((crud) =>
  paged(crud, (fragment, request, options) => crud.queries.scroll(fragment, request as ScrollRequest, options)),
);

export const count = crudMember((crud) => {
  const statement = (where: unknown = {}, options?: unknown): Sql =>
    crud.fragment(crud.table.selectOf('count(*) as n'), filter(crud, where, includesDeleted(options)));
  return {
    run: async (where, options) => Number(await crud.queries.value(statement(where, options), crud.plainOptions)),
    samples: () => [statement()],
  };
});

export const exists = crudMember((crud) => {
  const statement = (where: unknown, options?: unknown): Sql =>
    crud.fragment(crud.table.selectOf('1 as n'), filter(crud, where, includesDeleted(options)), ' limit 1');
  return {
    run: async (where, options) => (await crud.queries.value(statement(where, options), crud.plainOptions)) !== null,
    samples: () => [statement({})],
  };
});

function filter({ table, dialect }: Crud, where: unknown, withDeleted: boolean): Clause {
  return table.where(readCondition(table, dialect, where), withDeleted);
}

function listStatement(crud: Crud): (where?: unknown, options?: unknown) => Sql {
  const ordering = new Ordering(crud.table);
  return (where = {}, options) => {
    const { sort, limit, withDeleted = false } = checkOptions(options, ['sort', 'limit', 'withDeleted']);
    const limited = limit === undefined ? '' : { text: ` limit ${HOLE}`, values: [limit] };
    return crud.fragment(crud.table.select, filter(crud, where, withDeleted), ordering.clause(sort), limited);
  };
}

function paged(
  crud: Crud,
  read: (fragment: Sql, request: unknown, options: TemplateOptions) => Promise<unknown>,
): CrudStatement {
  const { sortable, defaultSort } = new Ordering(crud.table);
  const pageOptions: TemplateOptions = { ...crud.options, sortable, defaultSort };
  const statement = (where: unknown = {}, options?: unknown): Sql =>
    crud.fragment(crud.table.select, filter(crud, where, includesDeleted(options)));
  return {
    run(where, request, options): Promise<unknown> {
      // A request often comes straight from a client, who must not be able to ask for deleted rows.
      if (typeof request === 'object' && request !== null && 'withDeleted' in request) {
        throw new InvalidArgumentError('withDeleted is no part of a request. Pass it in the third argument.');
      }
      return read(statement(where, options), request, pageOptions);
    },
    samples: () => [statement()],
  };
}
