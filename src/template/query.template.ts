import { Inject, Injectable } from '@nestjs/common';
import type { ConnectionProvider } from '../connection/connection-provider.js';
import { attributeError } from '../errors/attribute-error.js';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import type { Sql } from '../sql/fragment.js';
import type { Page, PageRequest, Scroll, ScrollRequest } from './paging/page.js';
import { readPage } from './paging/read-page.js';
import { readScroll } from './paging/read-scroll.js';
import { readValue } from './read-rows.js';
import { readBatches } from './read-stream.js';
import type { Rendered } from './renderer.js';
import { NO_OPTIONS, type Route, Router } from './router.js';
import { onlyRow, RowReading } from './row-reading.js';
import { send } from './send.js';
import type { TemplateOptions } from './statement-options.js';

type PlainRow = Record<string, unknown>;

/**
 * Runs reads. Every declared read and every CRUD read goes through it.
 *
 * @example
 * await queries.rows<Track>(sql`select * from track where album_id = ${albumId}`, { as: Track });
 */
@Injectable()
export class QueryTemplate {
  /** @internal */
  constructor(@Inject(Router) private readonly router: Router) {}

  rows<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): Promise<Row[]> {
    return this.read(fragment, options, (rows: Row[]) => rows);
  }

  /** A second row is a `TooManyRowsError`. */
  one<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): Promise<Row | null> {
    return this.read(fragment, options, onlyRow<Row>);
  }

  /** The first column of the one row. */
  value<Value = unknown>(fragment: Sql, options = NO_OPTIONS): Promise<Value | null> {
    return this.run(fragment, options, readValue<Value>);
  }

  page<Row = PlainRow>(fragment: Sql, request?: PageRequest, options = NO_OPTIONS): Promise<Page<Row>> {
    return this.run(fragment, options, (route, sent) => readPage<Row>(route, sent, request));
  }

  scroll<Row = PlainRow>(fragment: Sql, request?: ScrollRequest, options = NO_OPTIONS): Promise<Scroll<Row>> {
    return this.run(fragment, options, (route, sent) => readScroll<Row>(route, sent, request));
  }

  /** Takes a connection at the first read, and gives it back however the loop ends. */
  stream<Row = PlainRow>(fragment: Sql, options = NO_OPTIONS): AsyncIterable<Row> {
    // The stream belongs to the transaction of this call, wherever it is read.
    const started = this.run(fragment, options, async (route, sent) => ({
      route,
      sent,
      source: route.database.source(),
    }));
    started.catch(() => undefined);
    return this.iterate(started);
  }

  private async read<Row, Result>(
    fragment: Sql,
    options: TemplateOptions,
    choose: (rows: Row[]) => Result,
  ): Promise<Result> {
    try {
      const found = this.router.route(options);
      const route = 'then' in found ? await found : found;
      const reading = new RowReading(route);
      const { rows } = await send(route, route.renderer.render(fragment, options.allRows), reading.reader);
      const objects = reading.objectsOf<Row>(rows);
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
    read: (route: Route, sent: Rendered) => Promise<Result>,
  ): Promise<Result> {
    let route: Route | undefined;
    let sent: Rendered | undefined;
    try {
      const found = this.router.route(options);
      route = 'then' in found ? await found : found;
      return await read(route, (sent = route.renderer.render(fragment, options.allRows)));
    } catch (error) {
      // A migration may have changed the columns that the statement was known to have.
      if (sent && !(error instanceof InvalidArgumentError)) route?.described.delete(sent.text);
      throw attributeError(error, options?.statement);
    }
  }

  private async *iterate<Row>(
    started: Promise<{ route: Route; sent: Rendered; source: ConnectionProvider }>,
  ): AsyncGenerator<Row> {
    const { route, sent, source } = await started;
    try {
      for await (const batch of readBatches<Row>(route, source, sent)) for (const row of batch) yield row;
    } catch (error) {
      route.described.delete(sent.text);
      throw attributeError(error, route.statement);
    }
  }
}
