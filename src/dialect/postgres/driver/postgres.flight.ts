import type { Cells, DriverOutcome, DriverRequest } from '../../driver-connection.js';
import type { PostgresColumns } from './postgres.columns.js';
import type { Conversation } from './postgres.exchange.js';
import { needsGuard, type StatementGuards } from './postgres.guards.js';
import type { PgClient, PgField } from './postgres.internals.js';
import type { MessageWriter } from './postgres.message-writer.js';
import { type PreparedStatements, ServerStatement } from './postgres.statements.js';

/** What a flight needs of its connection. */
export interface FlightHost {
  readonly client: PgClient;
  readonly statements: PreparedStatements;
  readonly guards: StatementGuards;
  readonly writer: MessageWriter;
  readonly columns: PostgresColumns;
  /** The parameter types of each statement that the server has described in its present answer. */
  readonly descriptions: readonly (readonly number[])[];
  /** How many statements the server has begun to run in its present answer. */
  readonly bound: number;
}

// The error codes that a stale prepared statement can raise: 26 if it is gone, and 0A, 42 or XX after a migration.
const MAY_BE_STALE = /^(?:26|0A|42(?!501)|XX000)/;
const NOT_FOUND = /^(?:26000|42P01|42704)$/;

export const cellsReader = () => (cells: Cells) => cells;

/** One statement of a flight, and what came of it. */
export class Step {
  statement!: ServerStatement;
  /** It uses what an earlier flight prepared. */
  isReused = false;
  /** Its parameter types were inferred or checked in this flight. */
  isCurrent = false;
  /** It belongs to a request's `after`. */
  isTrailing = false;
  isComplete = false;
  /** Set on a lookup of the catalog: the text whose guard it finds. */
  guardFor: string | undefined;
  read: ((cells: Cells) => unknown) | undefined;
  readonly rows: unknown[] = [];
  affected = 0;
  /** The error that its reader threw. The server does not know of it, and goes on with the next steps. */
  decoding: { readonly error: unknown } | undefined;

  constructor(
    readonly request: DriverRequest<unknown>,
    /** The values to bind. Without them the statement is only described, and must be the flight's last step. */
    readonly encoded: readonly unknown[] | undefined,
    readonly isNamed: boolean,
  ) {}

  /** Of a step that the server has completed. */
  outcome(): DriverOutcome {
    const { decoding, rows, affected } = this;
    return decoding ? { error: decoding.error, isLeading: false } : { rows, affected };
  }
}

export interface FlightFailure {
  readonly error: unknown;
  /** The server ran the steps before this one, and skipped those after it. */
  readonly step: Step;
  /** The step never ran, and might succeed if it were parsed afresh. */
  readonly mayBeStale: boolean;
}

/** One round trip: any number of statements before one Sync. It decodes each row as it arrives. */
export class Flight implements Conversation {
  readonly request: DriverRequest<unknown>;
  /** The steps in the order of their answers, with the lookups that were put between them. */
  private readonly sent: Step[] = [];
  /** The statements in the order of their Describe messages. */
  private described: ServerStatement[] | undefined;
  private completed = 0;

  constructor(
    private readonly host: FlightHost,
    private readonly steps: readonly Step[],
    private readonly caller: { onAnswer(steps: readonly Step[], failure?: FlightFailure): void },
  ) {
    this.request = (steps.findLast((step) => !step.isTrailing) ?? steps[0]).request;
  }

  send(): void {
    const { statements, writer } = this.host;
    statements.sendCloses(writer);
    for (const step of this.steps) {
      this.write(step);
      if (step.request.onOutcome) writer.flush();
    }
    writer.sync();
  }

  onFields(fields: readonly PgField[]): void {
    const statement = this.described?.[this.host.descriptions.length - 1];
    if (statement && !statement.oids) statement.fields = fields;
  }

  onRow(cells: Cells): void {
    const step = this.sent[this.completed];
    if (step.decoding) return;
    try {
      step.rows.push((step.read ??= this.readerOf(step))(cells));
    } catch (error) {
      step.decoding = { error };
    }
  }

  onComplete(tag: string): void {
    const step = this.sent[this.completed++];
    step.isComplete = true;
    step.affected = Number(tag.slice(tag.lastIndexOf(' ') + 1)) || 0;
    if (step.guardFor !== undefined) return this.host.guards.learn(step.guardFor, step.rows as Cells[]);
    try {
      if (!step.decoding) step.read ??= this.readerOf(step);
    } catch (error) {
      step.decoding = { error };
    }
    step.request.onOutcome?.(step.outcome());
  }

  onEnd(error: unknown): void {
    const { host, sent, described } = this;
    // Nothing was sent if the connection was already closed.
    if (described) host.descriptions.forEach((oids, at) => described[at] && (described[at].oids ??= oids));
    if (!error) return this.caller.onAnswer(this.steps);
    if (sent.length === 0) return this.caller.onAnswer(this.steps, { error, step: this.steps[0], mayBeStale: false });

    // The server skipped the Close and Parse messages that followed the failure.
    for (const statement of described ?? []) if (!statement.oids) host.statements.forget(statement);
    // An error after the last statement is that of the implicit commit.
    const at = Math.min(this.completed, sent.length - 1);
    const { guardFor, isReused, statement } = sent[at];
    const { code = '', severity } = error as { code?: string; severity?: string };
    const isRefused = severity !== undefined && MAY_BE_STALE.test(code);
    if (guardFor !== undefined) {
      if (isRefused || code === '42501') host.guards.learn(guardFor, undefined);
      return this.caller.onAnswer(this.steps, {
        error,
        step: sent[at + 1],
        mayBeStale: host.guards.of(guardFor) === null,
      });
    }
    const mayBeStale = isReused && isRefused && host.bound <= at;
    if (mayBeStale) {
      host.statements.forget(statement);
      if (typeof statement.guard === 'object') host.statements.forget(statement.guard);
    }
    // Its tables may be other ones by the time it works again.
    if (isRefused) host.guards.forget(statement.text);
    const isGuardInvalid = typeof statement.guard === 'object' && !statement.guard.oids && !NOT_FOUND.test(code);
    if (mayBeStale && isGuardInvalid) host.guards.learn(statement.text, undefined);
    this.caller.onAnswer(this.steps, { error, step: sent[at], mayBeStale });
  }

  private write(step: Step): void {
    const { request, encoded } = step;
    const previous = this.sent.at(-1);
    if (encoded && request.prepare && previous?.isCurrent && previous.request.text === request.text) {
      step.statement = previous.statement;
      step.isCurrent = true;
    } else if (!step.isNamed || !this.writeNamed(step, encoded!)) {
      step.statement = this.parse(new ServerStatement('', request.text));
      step.isCurrent = true;
    }
    if (encoded) this.host.writer.run(step.statement.name, encoded);
    this.sent.push(step);
  }

  /**
   * Writes a step as a named prepared statement. It gives false if that could alter a value, and the caller then uses
   * the unnamed statement.
   */
  private writeNamed(step: Step, encoded: readonly unknown[]): boolean {
    const { statements, guards } = this.host;
    const { text } = step.request;
    const known = statements.find(text);
    if (known) {
      if (encoded.length > 0 && !known.oids) return false;
      const isAtRisk = encoded.length > 0 && needsGuard(known.oids!, encoded);
      if (!isAtRisk || statements.isGuarded(known)) {
        if (isAtRisk && typeof known.guard === 'object') this.describe(known.guard);
        step.statement = known;
        step.isCurrent = isAtRisk;
        return (step.isReused = true);
      }
    }
    const guardText = encoded.length > 0 ? guards.of(text) : null;
    if (known && typeof guardText !== 'string') {
      // The lookup waits for a statement's second use, so that one which runs only once does not pay for it.
      if (guardText === undefined) this.writeLookup(text);
      return false;
    }
    const guard = guardText ? this.writeGuard(guardText) : undefined;
    step.statement = this.parse(statements.add(text));
    step.statement.guard = guardText === '' ? 'none' : guard;
    step.isReused = guard !== undefined;
    return (step.isCurrent = true);
  }

  private writeGuard(text: string): ServerStatement {
    const known = this.host.statements.find(text);
    return known ? this.describe(known) : this.parse(this.host.statements.add(text));
  }

  private writeLookup(guardFor: string): void {
    const { text, values } = this.host.guards.lookUp(guardFor);
    const lookup = new Step({ text, values, prepare: false, inTransaction: false, reader: cellsReader }, values, false);
    lookup.guardFor = guardFor;
    this.write(lookup);
  }

  private parse(statement: ServerStatement): ServerStatement {
    const { statements, writer } = this.host;
    statements.sendCloses(writer);
    writer.parse(statement.name, statement.text);
    return this.describe(statement);
  }

  private describe(statement: ServerStatement): ServerStatement {
    this.host.writer.describe(statement.name);
    (this.described ??= []).push(statement);
    return statement;
  }

  private readerOf({ statement, request }: Step): (cells: Cells) => unknown {
    const { client, columns } = this.host;
    if (!statement.columns?.isCurrent(client)) statement.columns = columns.of(statement.fields, client);
    return request.reader(statement.columns.columns);
  }
}
