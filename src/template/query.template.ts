// This folder has the two services through which every statement runs: QueryTemplate for reads and UpdateTemplate for
// writes. They have execution/ send a fragment, and turn its result into what the caller asked for, such as rows, a
// value, a page or a stream.
import { AsyncResource } from 'node:async_hooks';
import { Inject, Injectable } from '@nestjs/common';
import type { ConnectionProvider } from '../connection/connection-provider.js';
import { attributeError } from '../errors/attribute-error.js';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { RELATED, type TemplateOptions } from '../execution/execution-options.js';
import type { Rendered } from '../execution/renderer.js';
import { send } from '../execution/send.js';
import { NO_OPTIONS, type ResolvedStatement, StatementResolver } from '../execution/statement-resolver.js';
import type { Sql } from '../sql/fragment.js';
import { retryAfterMigration } from './paging/layout.js';
import type { Page, PageRequest, Scroll, ScrollRequest } from './paging/page.js';
import { readPage } from './paging/read-page.js';
import { readScroll } from './paging/read-scroll.js';
import { firstSet, onlyRow, readValue, readValues, RowReading } from './read-rows.js';
import { type InCallContext, readBatches } from './read-stream.js';

type PlainRow = Record<string, unknown>;

/**
 * Runs a read that is written with the `sql` tag. Inject it to run SQL without a resource. The reads of every resource
 * go through it too.
 *
 * @example
 * ```ts
 * \@Injectable()
 * class ChartsService {
 *   constructor(private readonly queries: QueryTemplate) {}
 *
 *   longerThan(ms: number): Promise<Track[]> {
 *     return this.queries.rows<Track>(sql`select * from track where milliseconds > ${ms}`, { as: Track });
 *   }
 * }
 * ```
 */
@Injectable()
export class QueryTemplate {
  /** @internal */
  constructor(@Inject(StatementResolver) private readonly resolver: StatementResolver) {}

  /**
   * Gives all the rows, as plain objects or as the option `as` says.
   *
   * @example
   * ```ts
   * const found = await queries.rows<Track>(sql`select * from track where album_id = ${albumId}`, { as: Track });
   * ```
   * @throws InvalidArgumentError if a value cannot be bound, or an option is wrong.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  rows<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): Promise<Row[]> {
    return this.read(fragment, options, (rows: Row[]) => rows);
  }

  /**
   * Gives the one row, or `null` if there is none.
   *
   * @example
   * ```ts
   * const track = await queries.one<Track>(sql`select * from track where track_id = ${id}`, { as: Track });
   * ```
   * @throws TooManyRowsError if there is a second row.
   * @throws InvalidArgumentError if a value cannot be bound, or an option is wrong.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  one<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): Promise<Row | null> {
    return this.read(fragment, options, onlyRow<Row>);
  }

  /**
   * Gives the first column of the one row, or `null` if there is no row.
   *
   * @example
   * ```ts
   * const total = await queries.value<number>(sql`select count(*) from track`);
   * ```
   * @throws TooManyRowsError if there is a second row.
   * @throws InvalidArgumentError if a value cannot be bound, or an option is wrong.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  value<Value = unknown>(fragment: Sql, options = NO_OPTIONS): Promise<Value | null> {
    return this.run(fragment, options, readValue<Value>);
  }

  /**
   * Gives the first column of each row.
   *
   * @example
   * ```ts
   * const names = await queries.values<string>(sql`select name from track`);
   * ```
   * @throws InvalidArgumentError if a value cannot be bound, or an option is wrong.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  values<Value = unknown>(fragment: Sql, options = NO_OPTIONS): Promise<Value[]> {
    return this.run(fragment, options, readValues<Value>);
  }

  /**
   * Gives one numbered page of the rows, with their total. Write the query with no `limit`.
   *
   * @example
   * ```ts
   * const options = { as: Track, sortable: ['name'] };
   * const { items, total } = await queries.page<Track>(sql`select * from track`, { page: 2, sort: 'name' }, options);
   * ```
   * @throws InvalidArgumentError if the request is wrong, such as a sort that is not `sortable`.
   * @throws DefinitionError if the statement writes or locks.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  page<Row = PlainRow>(fragment: Sql, request?: PageRequest, options = NO_OPTIONS): Promise<Page<Row>> {
    return this.run(fragment, options, (resolved, sent) =>
      retryAfterMigration(resolved, sent, () => readPage<Row>(resolved, sent, request)),
    );
  }

  /**
   * Gives the rows that follow the cursor `after`, and the cursor to go on from. The rows need a key: an entity's
   * primary key, or the option `key`.
   *
   * @example
   * ```ts
   * const { items, next } = await queries.scroll<Track>(sql`select * from track`, { size: 50 }, { as: Track });
   * ```
   * @throws InvalidArgumentError if the request is wrong, such as a cursor of another sort.
   * @throws DefinitionError if the rows have no key, or the statement writes or locks.
   * @throws DatabaseError if the database refuses the statement, or cannot be reached.
   */
  scroll<Row = PlainRow>(fragment: Sql, request?: ScrollRequest, options = NO_OPTIONS): Promise<Scroll<Row>> {
    return this.run(fragment, options, (resolved, sent) =>
      retryAfterMigration(resolved, sent, () => readScroll<Row>(resolved, sent, request)),
    );
  }

  /**
   * Gives the rows one at a time. It takes a connection at the first read, and gives it back however the loop ends.
   *
   * @example
   * ```ts
   * for await (const track of queries.stream<Track>(sql`select * from track`, { as: Track })) console.log(track.name);
   * ```
   * @throws InvalidArgumentError from the loop, if a value cannot be bound.
   * @throws DatabaseError from the loop, if the database refuses the statement, or cannot be reached.
   */
  stream<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): AsyncIterable<Row> {
    const { tenancy } = this.resolver;
    return tenancy ? tenancy.keepFor(() => this.open<Row>(fragment, options)) : this.open(fragment, options);
  }

  private open<Row>(fragment: Sql, options: TemplateOptions): AsyncGenerator<Row> {
    // The stream belongs to the transaction of this call, wherever it is read.
    const started = this.run(fragment, options, async (resolved, sent) => ({
      resolved,
      sent,
      provider: resolved.database.provider(),
    }));
    started.catch(() => undefined);
    // The row filters of its relations may depend on the caller, as a tenant does.
    const call = options?.[RELATED] && new AsyncResource('ArteryStream');
    return this.iterate(started, call && ((work) => call.runInAsyncScope(work)));
  }

  private async read<Row, Result>(
    fragment: Sql,
    options: TemplateOptions,
    choose: (rows: Row[]) => Result,
  ): Promise<Result> {
    try {
      const found = this.resolver.resolve(options);
      const resolved = 'then' in found ? await found : found;
      const reading = new RowReading(resolved);
      const answer = await send(resolved, resolved.renderer.render(fragment, options.allRows), reading.reader);
      const objects = reading.objectsOf<Row>(firstSet(resolved, answer));
      const result = choose(objects);
      const loading = reading.afterLoad(objects);
      if (loading) await loading;
      return result;
    } catch (error) {
      throw attributeError(error, options?.statement);
    }
  }

  private async run<Result>(
    fragment: Sql,
    options: TemplateOptions,
    read: (resolved: ResolvedStatement, sent: Rendered) => Promise<Result>,
  ): Promise<Result> {
    let resolved: ResolvedStatement | undefined;
    let sent: Rendered | undefined;
    try {
      const found = this.resolver.resolve(options);
      resolved = 'then' in found ? await found : found;
      return await read(resolved, (sent = resolved.renderer.render(fragment, options.allRows)));
    } catch (error) {
      // A migration may have changed the columns that the statement was known to have.
      if (sent && !(error instanceof InvalidArgumentError)) resolved?.described.delete(sent.text);
      throw attributeError(error, options?.statement);
    }
  }

  private async *iterate<Row>(
    started: Promise<{ resolved: ResolvedStatement; sent: Rendered; provider: ConnectionProvider }>,
    inCallContext: InCallContext | undefined,
  ): AsyncGenerator<Row> {
    const { resolved, sent, provider } = await started;
    try {
      for await (const batch of readBatches<Row>(resolved, provider, sent, inCallContext))
        for (const row of batch) yield row;
    } catch (error) {
      resolved.described.delete(sent.text);
      throw attributeError(error, resolved.statement);
    }
  }
}
