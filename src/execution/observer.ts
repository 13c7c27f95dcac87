import { performance } from 'node:perf_hooks';
import { inspect } from 'node:util';
import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import { hasQuerySubscribers } from '../connection/typeorm.internals.js';
import type { Database } from '../transaction/database.js';
import { mayChangeSchema } from '../transaction/schema-changes.js';
import type { TemplateSettings } from './execution-options.js';
import type { Rendered } from './renderer.js';

/** A statement that ran, as `captureSql` gives it. */
export interface CapturedStatement {
  /** The member, as `'TrackResource.byAlbum'`. A template call has only the name that its options give it. */
  readonly statement: string | undefined;
  /** The SQL, with the database's own placeholders. */
  readonly sql: string;
  /** The bound values, in the order of the placeholders. */
  readonly values: readonly unknown[];
}

interface Subject {
  readonly database: Database;
  readonly statement: string | undefined;
}

type Outcome = { rows?: readonly unknown[]; affected?: number };

/** Shows each statement to TypeORM's logger and subscribers, to Nest's logger, and to `captureSql`. */
export class Observer {
  readonly captures = new Set<CapturedStatement[]>();
  private readonly logger = new Logger('Artery');

  constructor(private readonly logging: TemplateSettings['logging']) {}

  watch<Result extends object>(
    subject: Subject,
    runner: QueryRunner,
    sent: Rendered,
    send: () => Promise<Result>,
  ): Promise<Result> {
    const { dataSource, schemaChanges } = subject.database;
    const { text, values } = sent;
    const run = mayChangeSchema(text) ? (): Promise<Result> => schemaChanges.during(send) : send;
    dataSource.logger.logQuery(text, values as unknown[], runner);
    if (this.captures.size > 0) {
      for (const capture of this.captures) capture.push({ statement: subject.statement, sql: text, values });
    }
    const isTimed = this.logging || dataSource.options.maxQueryExecutionTime || hasQuerySubscribers(dataSource);
    return isTimed ? this.time(subject, runner, sent, run) : run();
  }

  private async time<Result extends object>(
    { database: { dataSource }, statement }: Subject,
    runner: QueryRunner,
    sent: Rendered,
    run: () => Promise<Result>,
  ): Promise<Result> {
    const { text } = sent;
    const values = sent.values as unknown[];
    const { broadcaster } = runner;
    await broadcaster.broadcast('BeforeQuery', text, values);
    const started = performance.now();
    let result: Result;
    try {
      result = await run();
    } catch (error) {
      this.log(statement, sent, performance.now() - started, 'failed');
      await broadcaster.broadcast('AfterQuery', text, values, false, undefined, undefined, error);
      throw error;
    }
    const ms = performance.now() - started;
    const { rows, affected } = result as Outcome;
    const count = rows?.length || affected;
    this.log(statement, sent, ms, count === undefined ? 'stream opened' : `${count} ${count === 1 ? 'row' : 'rows'}`);
    if (ms > (dataSource.options.maxQueryExecutionTime || Infinity)) {
      dataSource.logger.logQuerySlow(Math.round(ms), text, values, runner);
    }
    await broadcaster.broadcast('AfterQuery', text, values, true, ms, { rows: rows ?? [], rowCount: count }, undefined);
    return result;
  }

  private log(statement: string | undefined, { text, values }: Rendered, ms: number, outcome: string): void {
    if (!this.logging) return;
    const withValues = this.logging !== true && this.logging.values && values.length > 0;
    const shown = withValues ? ` ${inspect(values, { breakLength: Infinity, compact: true })}` : '';
    const line = `${text.trim().replace(/\s+/g, ' ')}${shown} (${ms.toFixed(1)} ms, ${outcome})`;
    this.logger.debug(statement ? `${statement}: ${line}` : line);
  }
}
