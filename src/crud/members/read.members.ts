import { attributeError } from '../../errors/attribute-error.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { deferredStream } from '../../resource/deferred-result.js';
import type { Sql } from '../../sql/fragment.js';
import { HOLE } from '../../sql/lexer.js';
import type { CompiledStatement, StatementMember } from '../../statement/statement-member.js';
import type { PageRequest, ScrollRequest } from '../../template/paging/page.js';
import { Crud } from '../crud.js';
import type { FindOptions } from '../crud.types.js';
import { checkOptions, visibilityOf } from '../input/check-options.js';
import { readKey } from '../input/read-values.js';
import { warnOfEagerRelations } from '../model/assert-supported.js';
import { Ordering } from '../model/ordering.js';
import { RelationOptions } from '../relations/relation-loader.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import type { Rows } from '../statement-builder.js';
import { readCondition } from '../where/where-compiler.js';
import { crudMember, type CrudStatement } from './crud-member.js';

const READ_OPTIONS = ['relations', 'withDeleted'] as const;
const LIST_OPTIONS = ['sort', 'limit', ...READ_OPTIONS] as const;

/** A read's checked options. */
interface Read extends FindOptions {
  readonly visibility: Visibility;
  /** For the template. They load the relations. */
  readonly template: TemplateOptions;
}

export const findById = crudMember((crud) => {
  const { table, statements, queries } = crud;
  // Every resource has this member, so the warning comes once for each resource.
  warnOfEagerRelations(table.entity);
  const readOf = optionReader(crud, READ_OPTIONS);
  return {
    run(id, options): Promise<unknown> {
      const { visibility, template } = readOf(options);
      return queries.one(statements.selectByKey(readKey(table, id), visibility), template);
    },
    samples: () => [statements.select({ where: statements.reading.hasSomeKey() })],
  };
});

export const findOne = crudMember((crud) => {
  const readOf = optionReader(crud, READ_OPTIONS);
  const statement = (where: unknown, visibility: Visibility): Sql =>
    crud.statements.select({ ...rowsOf(crud, where, visibility), limit: 2 });
  return {
    run(where, options): Promise<unknown> {
      const { visibility, template } = readOf(options);
      return crud.queries.one(statement(where, visibility), template);
    },
    samples: () => [statement({}, LIVE_ROWS)],
  };
});

export const find = crudMember((crud) => {
  const { table } = crud;
  const statement = listStatement(crud);
  return {
    run: (where, options) => crud.queries.rows(...statement(where, options)),
    // It selects every column, so that it also finds one with `select: false` that the table lacks.
    samples: () => [crud.statements.select({ ...WITH_DELETED, list: table.fields })],
  };
});

export const stream: StatementMember = {
  compile(context): CompiledStatement {
    const crud = new Crud(context);
    const statement = listStatement(crud);
    const handler = (where: unknown, options: unknown): AsyncIterable<unknown> => {
      try {
        return crud.queries.stream(...statement(where, options));
      } catch (error) {
        return deferredStream(Promise.reject(attributeError(error as Error, context.statement)));
      }
    };
    return {
      handler: Object.assign(handler, { streams: true }),
      checks: () => [{ fragment: statement()[0], options: crud.options, use: 'generated' }],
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
    crud.statements.count(rowsOf(crud, where, visibilityOf(options)));
  return {
    run: async (where, options) => Number(await crud.queries.value(statement(where, options), crud.plainOptions)),
    samples: () => [statement()],
  };
});

export const exists = crudMember((crud) => {
  const statement = (where: unknown, options?: unknown): Sql =>
    crud.statements.exists(rowsOf(crud, where, visibilityOf(options)));
  return {
    run: async (where, options) => (await crud.queries.value(statement(where, options), crud.plainOptions)) !== null,
    samples: () => [statement({})],
  };
});

function optionReader(
  crud: Crud,
  known: readonly (keyof FindOptions)[],
  base = crud.options,
): (options: unknown) => Read {
  const relations = new RelationOptions(crud.table, crud.database, false);
  const read = (given: FindOptions): Read => {
    const visibility = given.withDeleted ? WITH_DELETED : LIVE_ROWS;
    return { ...given, visibility, template: relations.of(base, given.relations, visibility) };
  };
  let plain: Read | undefined;
  return (options) => (options === undefined ? (plain ??= read({})) : read(checkOptions(options, known)));
}

function rowsOf({ statements, dialect }: Crud, where: unknown, { deleted }: Visibility): Rows {
  return { where: readCondition(statements.reading, dialect, where), deleted };
}

function listStatement(crud: Crud): (where?: unknown, options?: unknown) => [Sql, TemplateOptions] {
  const ordering = new Ordering(crud.table);
  const readOf = optionReader(crud, LIST_OPTIONS);
  return (where = {}, options) => {
    const { sort, limit, visibility, template } = readOf(options);
    const select = crud.statements.select({
      ...rowsOf(crud, where, visibility),
      orderBy: ordering.clause(sort),
      limit: limit === undefined ? undefined : { text: HOLE, values: [limit] },
    });
    return [select, template];
  };
}

function paged(
  crud: Crud,
  read: (fragment: Sql, request: unknown, options: TemplateOptions) => Promise<unknown>,
): CrudStatement {
  const { sortable, defaultSort } = new Ordering(crud.table);
  const readOf = optionReader(crud, READ_OPTIONS, { ...crud.options, sortable, defaultSort });
  const statement = (where: unknown = {}, visibility = LIVE_ROWS): Sql =>
    crud.statements.select(rowsOf(crud, where, visibility));
  return {
    run(where, request, options): Promise<unknown> {
      // A request often comes straight from a client, who must not be able to ask for deleted rows.
      if (typeof request === 'object' && request !== null && 'withDeleted' in request) {
        throw new InvalidArgumentError('withDeleted is no part of a request. Pass it in the third argument.');
      }
      const { visibility, template } = readOf(options);
      return read(statement(where, visibility), request, template);
    },
    samples: () => [statement()],
  };
}
