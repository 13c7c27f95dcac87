import { attributeError } from '../../errors/attribute-error.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { deferredStream } from '../../resource/deferred-result.js';
import type { Sql } from '../../sql/fragment.js';
import { HOLE } from '../../sql/lexer.js';
import type { CompiledStatement, StatementMember } from '../../statement/statement-member.js';
import { Crud } from '../crud.js';
import { type CallOptions, checkOptions } from '../input/check-options.js';
import { readKey } from '../input/read-values.js';
import { withAdvice } from '../input/typeorm-habits.js';
import { warnOfEagerRelations } from '../model/assert-supported.js';
import { Ordering } from '../model/ordering.js';
import { ReadOptionsReader } from '../read/read-options.js';
import { LIVE_ROWS, WITH_DELETED } from '../row-filters.js';
import type { Rows } from '../statement-builder.js';
import { withoutUndefined } from '../where/skip-undefined.js';
import { readCondition } from '../where/where-compiler.js';
import { crudMember } from './crud-member.js';

export const READ_OPTIONS = ['select', 'relations', 'withDeleted'] as const;
const LIST_OPTIONS = ['sort', 'limit', 'offset', 'skipUndefined', ...READ_OPTIONS] as const;
const COUNT_OPTIONS = ['skipUndefined', 'withDeleted'] as const;

export const findById = crudMember((crud) => {
  const { table, statements, queries } = crud;
  const reader = new ReadOptionsReader(crud, ['lock', ...READ_OPTIONS]);
  return {
    run(id, options): Promise<unknown> {
      const { visibility, list, lock, template } = reader.read(options);
      const key = readKey(table, id);
      const select =
        list || lock
          ? statements.select({ where: statements.reading.hasId(key), list, lock, ...visibility })
          : statements.selectByKey(key, visibility);
      return queries.one(select, template);
    },
    samples: () => [statements.select({ where: statements.reading.hasSomeKey() })],
  };
});

export const findOne = crudMember((crud) => {
  const { statements, queries } = crud;
  const ordering = new Ordering(statements);
  const reader = new ReadOptionsReader(crud, ['sort', 'lock', 'skipUndefined', ...READ_OPTIONS]);
  return {
    run(where, options): Promise<unknown> {
      const read = reader.read(options);
      const { sort, list, lock } = read;
      // With no order to choose by, a second row is read so that it can be reported.
      const first =
        sort === undefined || sort === null ? { limit: 2 } : { limit: 1, ...ordering.of(sort, read.visibility) };
      return queries.one(statements.select({ list, lock, ...first, ...rowsOf(crud, where, read) }), read.template);
    },
    samples: () => [statements.select({ limit: 2 })],
  };
});

export const find = crudMember((crud) => {
  const { table } = crud;
  // Every resource has this member, so the warning comes once for each resource.
  if (crud.settings.eager === undefined) warnOfEagerRelations(table.entity);
  const statement = listStatement(crud, ['lock', ...LIST_OPTIONS]);
  return {
    run: (where, options) => crud.queries.rows(...statement(where, options)),
    // It selects every column, so that it also finds one with `select: false` that the table lacks.
    samples: () => [crud.statements.select({ ...WITH_DELETED, list: table.fields })],
  };
});

export const stream: StatementMember = {
  compile(context): CompiledStatement {
    const crud = new Crud(context);
    const statement = listStatement(crud, LIST_OPTIONS);
    const handler = (where: unknown, options: unknown): AsyncIterable<unknown> => {
      try {
        return crud.queries.stream(...statement(where, options));
      } catch (error) {
        const advised = withAdvice(error, 'stream', [where, options], crud.table) as Error;
        return deferredStream(Promise.reject(attributeError(advised, context.statement)));
      }
    };
    return {
      handler: Object.assign(handler, { streams: true }),
      checks: () => [{ fragment: statement()[0], options: crud.options, use: 'generated' }],
    };
  },
};

export const count = crudMember((crud) => {
  const statement = (where: unknown = {}, options?: unknown): Sql =>
    crud.statements.count(rowsOf(crud, where, checkOptions(options, COUNT_OPTIONS)));
  return {
    run: async (where, options) => Number(await crud.queries.value(statement(where, options), crud.plainOptions)),
    samples: () => [statement()],
  };
});

export const exists = crudMember((crud) => {
  const statement = (where: unknown, options?: unknown): Sql =>
    crud.statements.exists(rowsOf(crud, where, checkOptions(options, COUNT_OPTIONS)));
  return {
    run: async (where, options) => (await crud.queries.value(statement(where, options), crud.plainOptions)) !== null,
    samples: () => [statement({})],
  };
});

/** The rows that a read asks for. */
export function rowsOf({ statements, table, dialect }: Crud, where: unknown, options: CallOptions): Rows {
  const conditions = options.skipUndefined ? withoutUndefined(table.entity, where) : where;
  const visibility = options.withDeleted ? WITH_DELETED : LIVE_ROWS;
  return { where: readCondition(statements.reading, dialect, conditions, visibility), deleted: visibility.deleted };
}

function listStatement(
  crud: Crud,
  known: readonly (keyof CallOptions)[],
): (where?: unknown, options?: unknown) => [Sql, TemplateOptions] {
  const ordering = new Ordering(crud.statements);
  const reader = new ReadOptionsReader(crud, known);
  return (where = {}, options) => {
    const read = reader.read(options);
    const { sort, limit, offset, list, lock } = read;
    const select = crud.statements.select({
      list,
      limit: limit === undefined ? undefined : { text: HOLE, values: [limit] },
      offset,
      lock,
      ...rowsOf(crud, where, read),
      ...ordering.of(sort, read.visibility),
    });
    return [select, read.template];
  };
}
