import { Inject, Injectable } from '@nestjs/common';
import { attributeError, attributeToItem } from '../errors/attribute-error.js';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import type { Returning, TemplateOptions } from '../execution/execution-options.js';
import type { Rendered } from '../execution/renderer.js';
import { keepCells, send } from '../execution/send.js';
import { NO_OPTIONS, type ResolvedStatement, StatementResolver } from '../execution/statement-resolver.js';
import { describeValue } from '../sql/describe-value.js';
import type { Sql } from '../sql/fragment.js';
import { MAX_ELEMENTS } from '../sql/limits.js';
import type { StatementTraits } from '../sql/statement-traits.js';
import { callProcedure, type CallResult } from './call-procedure.js';
import { insertForKey, withKeyClause } from './generated-key.js';
import { readRows, readValue, onlyRow } from './read-rows.js';

type PlainRow = Record<string, unknown>;
type Gives<Kind extends Returning | undefined> = TemplateOptions &
  (Kind extends Returning ? { returning: Kind } : { returning?: undefined });

/** How many items of a batch are sent before their answers are awaited, where the database can pipeline. */
const BATCH_WINDOW = 2000;

const ignoreRows = (): (() => void) => () => undefined;

/**
 * Runs a write that is written with the `sql` tag. Inject it to run SQL without a resource. The writes of every
 * resource go through it too.
 *
 * @example
 * ```ts
 * \@Injectable()
 * class PlaylistService {
 *   constructor(private readonly updates: UpdateTemplate) {}
 *
 *   remove(id: number): Promise<number> {
 *     return this.updates.execute(sql`delete from playlist where playlist_id = ${id}`);
 *   }
 * }
 * ```
 */
@Injectable()
export class UpdateTemplate {
  /** @internal */
  constructor(@Inject(StatementResolver) private readonly resolver: StatementResolver) {}

  /**
   * Runs a write, and gives the number of rows matched.
   *
   * @example
   * ```ts
   * const matched = await updates.execute(sql`delete from track where album_id = ${albumId}`);
   * ```
   * @throws InvalidArgumentError if a value cannot be bound, or a `sql.where` comes out empty.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  execute(fragment: Sql, options?: Gives<undefined>): Promise<number>;
  /**
   * Runs a write, and gives the rows of its RETURNING clause.
   *
   * @example
   * ```ts
   * const write = sql`delete from track where album_id = ${albumId} returning *`;
   * const deleted = await updates.execute<Track>(write, { returning: 'rows', as: Track });
   * ```
   * @throws DefinitionError if the statement has no RETURNING clause.
   * @throws InvalidArgumentError if a value cannot be bound, or a `sql.where` comes out empty.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  execute<Row = PlainRow>(fragment: Sql, options: Gives<'rows'>): Promise<Row[]>;
  /**
   * Runs a write, and gives the one row of its RETURNING clause, or `null`.
   *
   * @example
   * ```ts
   * const write = sql`update track set name = ${name} where track_id = ${id} returning *`;
   * const track = await updates.execute<Track>(write, { returning: 'one', as: Track });
   * ```
   * @throws TooManyRowsError if there is a second row. The write is undone.
   * @throws DefinitionError if the statement has no RETURNING clause.
   * @throws InvalidArgumentError if a value cannot be bound, or a `sql.where` comes out empty.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  execute<Row = PlainRow>(fragment: Sql, options: Gives<'one'>): Promise<Row | null>;
  /**
   * Runs a write, and gives one value, or `null`. `'value'` is the first column of the RETURNING clause, and `'key'` is
   * the generated key of an insert.
   *
   * @example
   * ```ts
   * const write = sql`insert into track (name) values (${name})`;
   * const key = await updates.execute<number>(write, { returning: 'key', as: Track });
   * ```
   * @throws TooManyRowsError if there is a second row. The write is undone.
   * @throws InvalidArgumentError if a value cannot be bound, or a `sql.where` comes out empty.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  execute<Value = unknown>(fragment: Sql, options: Gives<'value' | 'key'>): Promise<Value | null>;
  /**
   * Runs a write whose option `returning` is known only at run time, and gives what that option asks for.
   *
   * @example
   * ```ts
   * const purge = (options: TemplateOptions) => updates.execute(sql`delete from job returning *`, options);
   * ```
   * @throws InvalidArgumentError if a value cannot be bound, or a `sql.where` comes out empty.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  execute(fragment: Sql, options: TemplateOptions): Promise<unknown>;
  async execute(fragment: Sql, options = NO_OPTIONS): Promise<unknown> {
    try {
      const found = this.resolver.resolve(options);
      const resolved = 'then' in found ? await found : found;
      const sent = renderWrite(resolved, fragment);
      const { precondition } = fragment.traits;
      if (precondition) await precondition((select) => readCells(resolved, select));
      // A second row is an error, which must not leave the write stored.
      const mayBeRefused =
        options.returning !== undefined && options.returning !== 'rows' && !sent.traits.insertsOneRow;
      return await (mayBeRefused
        ? resolved.database.atomically(() => write(resolved, sent), resolved)
        : write(resolved, sent));
    } catch (error) {
      throw attributeError(error, options?.statement);
    }
  }

  /**
   * Runs several writes, all or none, and gives the sum of the rows matched.
   *
   * @example
   * ```ts
   * await updates.batch(['Jazz', 'Soul'].map((name) => sql`insert into genre (name) values (${name})`));
   * ```
   * @throws InvalidArgumentError if a value cannot be bound. Nothing is sent.
   * @throws DatabaseError if the database refuses a write. Its message has the write's index.
   */
  batch(fragments: Iterable<Sql>, options?: Gives<undefined>): Promise<number>;
  /**
   * Runs several writes, all or none, and gives the rows of their RETURNING clauses in one list.
   *
   * @example
   * ```ts
   * const writes = [1, 2].map((id) => sql`delete from track where album_id = ${id} returning *`);
   * const deleted = await updates.batch<Track>(writes, { returning: 'rows', as: Track });
   * ```
   * @throws InvalidArgumentError if a value cannot be bound. Nothing is sent.
   * @throws DatabaseError if the database refuses a write. Its message has the write's index.
   */
  batch<Row = PlainRow>(fragments: Iterable<Sql>, options: Gives<'rows'>): Promise<Row[]>;
  /**
   * Runs several writes, all or none, and gives a list with the row, value or generated key of each.
   *
   * @example
   * ```ts
   * const writes = ['Dawn', 'Dusk'].map((name) => sql`insert into track (name) values (${name})`);
   * const keys = await updates.batch<number>(writes, { returning: 'key', as: Track });
   * ```
   * @throws TooManyRowsError if a write gives a second row.
   * @throws InvalidArgumentError if a value cannot be bound. Nothing is sent.
   * @throws DatabaseError if the database refuses a write. Its message has the write's index.
   */
  batch<Result = unknown>(
    fragments: Iterable<Sql>,
    options: Gives<'one' | 'value' | 'key'>,
  ): Promise<(Result | null)[]>;
  /**
   * Runs several writes, all or none, where the option `returning` is known only at run time.
   *
   * @example
   * ```ts
   * const runAll = (writes: Sql[], options: TemplateOptions) => updates.batch(writes, options);
   * ```
   * @throws InvalidArgumentError if a value cannot be bound. Nothing is sent.
   * @throws DatabaseError if the database refuses a write. Its message has the write's index.
   */
  batch(fragments: Iterable<Sql>, options: TemplateOptions): Promise<unknown>;
  async batch(fragments: Iterable<Sql>, options = NO_OPTIONS): Promise<unknown> {
    try {
      const found = this.resolver.resolve(options);
      const resolved = 'then' in found ? await found : found;
      const items = itemsOf(fragments);
      const statements = items.map((fragment, index) => forItem(index, () => renderWrite(resolved, fragment)));
      for (const { traits } of items) {
        if (traits.precondition) await traits.precondition((select) => readCells(resolved, select));
      }
      const results =
        statements.length > 0 ? await resolved.database.atomically(() => writeAll(resolved, statements), resolved) : [];
      if (options.returning) return options.returning === 'rows' ? results.flat() : results;
      return (results as number[]).reduce((sum, matched) => sum + matched, 0);
    } catch (error) {
      throw attributeError(error, options?.statement);
    }
  }

  /**
   * Calls a stored procedure, and gives all its result sets.
   *
   * @example
   * ```ts
   * const { results } = await updates.call(sql`call album_report(${albumId})`);
   * ```
   * @throws DefinitionError on SQLite, which has no stored procedures.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  async call<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): Promise<CallResult<Row>> {
    try {
      const found = this.resolver.resolve(options);
      return (await callProcedure('then' in found ? await found : found, fragment)) as CallResult<Row>;
    } catch (error) {
      throw attributeError(error, options?.statement);
    }
  }
}

/** @internal */
export function assertReturns({ returning }: TemplateOptions, traits: StatementTraits): void {
  if (returning === 'key' || traits.returning) return;
  if (returning && ['insert', 'update', 'delete', 'merge', 'replace'].includes(traits.verb)) {
    throw new DefinitionError('The option returning needs a RETURNING clause in the statement. Add one.');
  }
}

/** @internal */
export function itemsOf<Item>(batch: Iterable<Item>): Item[] {
  if (typeof batch !== 'object' || typeof batch?.[Symbol.iterator] !== 'function') {
    throw new InvalidArgumentError(`A batch takes a list, not ${describeValue(batch)}.`);
  }
  const tooMany = (): Error => new InvalidArgumentError(`A batch takes at most ${MAX_ELEMENTS} items. Split it.`);
  if (Array.isArray(batch) && batch.length > MAX_ELEMENTS) throw tooMany();
  const items: Item[] = [];
  // An iterator may have no end.
  for (const item of batch) if (items.push(item) > MAX_ELEMENTS) throw tooMany();
  return items;
}

/** @internal Says which item of a batch was refused. */
export function forItem<Result>(index: number, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof InvalidArgumentError
      ? new InvalidArgumentError(`At index ${index} of the batch: ${error.message}`)
      : error;
  }
}

function renderWrite(resolved: ResolvedStatement, fragment: Sql): Rendered {
  const { renderer, options } = resolved;
  const sent = renderer.render(fragment, options.allRows);
  if (options.returning === 'key') return withKeyClause(resolved, sent);
  assertReturns(options, sent.traits);
  // A statement that is run here counts as a write whatever its keywords are, as in `select place_order(...)`.
  return sent.traits.writes ? sent : { ...sent, traits: { ...sent.traits, writes: true } };
}

async function readCells(resolved: ResolvedStatement, select: Sql): Promise<unknown[]> {
  return (await send(resolved, resolved.renderer.render(select), () => keepCells)).rows;
}

async function writeAll(resolved: ResolvedStatement, statements: readonly Rendered[]): Promise<unknown[]> {
  const item = { ...resolved, inBatch: true };
  const size = resolved.database.dialect.assertPipelining ? BATCH_WINDOW : 1;
  const results: unknown[] = [];
  while (results.length < statements.length) {
    const window = statements.slice(results.length, results.length + size);
    for (const outcome of await Promise.allSettled(window.map((sent) => write(item, sent)))) {
      if (outcome.status === 'rejected') throw attributeToItem(outcome.reason, results.length);
      results.push(outcome.value);
    }
  }
  return results;
}

async function write(resolved: ResolvedStatement, sent: Rendered): Promise<unknown> {
  const { returning } = resolved.options;
  if (!returning) return (await send(resolved, sent, ignoreRows)).affected;
  if (returning === 'key') return await insertForKey(resolved, sent);
  if (returning === 'value') return await readValue(resolved, sent);
  const rows = await readRows(resolved, sent);
  return returning === 'one' ? onlyRow(rows) : rows;
}
