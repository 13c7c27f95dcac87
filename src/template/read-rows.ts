import type { ConnectionProvider } from '../connection/connection-provider.js';
import type { Cells, DriverResult, ResultColumn } from '../dialect/driver-connection.js';
import { TooManyRowsError } from '../errors/usage.errors.js';
import { RELATED } from '../execution/execution-options.js';
import type { Rendered } from '../execution/renderer.js';
import { sendTogether } from '../execution/send-together.js';
import { keepCells, send } from '../execution/send.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { warnOnce } from '../execution/warn-once.js';
import { Group } from '../mapping/row-reducer.js';
import type { ResultPlan } from '../mapping/result-plan.js';

/** The rows of one execution, on their way from the driver to the caller. */
export class RowReading {
  /** Stays unset for a statement that has no result. */
  plan: ResultPlan | undefined;
  private isBuilt = false;
  private group: Group | undefined;
  /** The cells of the objects whose relations are still to be loaded. */
  private readonly cells: Map<unknown, Cells> | undefined;

  constructor(
    private readonly resolved: ResolvedStatement,
    private readonly keepsCells = resolved.options.onRow !== undefined,
  ) {
    this.cells = resolved.options[RELATED] && new Map();
  }

  readonly reader = (columns: readonly ResultColumn[]): ((cells: Cells) => unknown) => {
    const plan = (this.plan = this.resolved.mapper.planOf(columns));
    this.isBuilt = plan.isDirect && !this.keepsCells && !this.cells;
    if (!this.isBuilt) return keepCells;
    if (!plan.hasLists) return plan.build;
    const { reducer } = plan;
    const group = (this.group = new Group());
    return (cells) => reducer.add(group, cells);
  };

  /** Makes the final objects from the rows that `reader` gave. */
  objectsOf<Row>(rows: unknown[]): Row[] {
    const { plan } = this;
    if (this.isBuilt || !plan) return (this.group?.rows ?? rows) as Row[];
    const objects = plan.hasLists ? this.fold(rows as Cells[]) : plan.objectsOf(rows as Cells[]);
    if (this.cells && !plan.hasLists) objects.forEach((object, at) => this.cells!.set(object, rows[at] as Cells));
    const { onRow } = this.resolved.options;
    if (onRow)
      objects.forEach((object, at) =>
        onRow(
          object,
          plan.hidden.map((cell) => (rows[at] as Cells)[cell]),
        ),
      );
    return objects as Row[];
  }

  /** Adds a joined row to the objects of `group`, for a result that has nested lists. */
  add(group: Group, cells: Cells): void {
    const known = group.rows.length;
    this.plan!.reducer.add(group, cells);
    if (group.rows.length > known) this.cells?.set(group.rows[known], cells);
  }

  /**
   * Gives a promise if there are relations to load, or after-load listeners or subscribers to wait for.
   *
   * @param streaming The provider of the stream that the objects came from.
   */
  afterLoad(objects: readonly unknown[], streaming?: ConnectionProvider): Promise<void> | undefined {
    if (objects.length === 0) return undefined;
    return this.cells ? this.loadRelations(objects as object[], streaming) : this.announce(objects);
  }

  private fold(rows: readonly Cells[]): object[] {
    const group = new Group();
    for (const cells of rows) this.add(group, cells);
    return group.rows;
  }

  private async loadRelations(objects: readonly object[], streaming: ConnectionProvider | undefined): Promise<void> {
    const { resolved } = this;
    const cells = objects.map((object) => this.cells!.get(object)!);
    if (streaming) for (const object of objects) this.cells!.delete(object);
    await resolved.options[RELATED]!.load(
      { plan: this.plan!, objects, cells },
      { send: (statements) => sendTogether(resolved, statements, streaming), runner: () => resolved.database.runner() },
    );
    await this.announce(objects);
  }

  private announce(objects: readonly unknown[]): Promise<void> | undefined {
    const { plan, resolved } = this;
    if (resolved.options.skipAfterLoad || !plan?.hasLoadListeners()) return undefined;
    return plan.announceLoad(objects, resolved.database.runner(), this.cells !== undefined);
  }
}

/** The rows of the first result set. */
export function firstSet<Row>(resolved: ResolvedStatement, { rows, laterSets }: DriverResult<Row>): Row[] {
  if (laterSets?.length) warnOfDroppedSets(resolved, laterSets.length);
  return rows;
}

/** A procedure may give several result sets, and the first call that drops some says so. */
export function warnOfDroppedSets({ database, statement = 'A statement' }: ResolvedStatement, dropped: number): void {
  warnOnce(
    database,
    `${statement} gave ${dropped + 1} result sets, and only the first is read. ` +
      'To get them all, use @Call, or call of UpdateTemplate.',
  );
}

export function onlyRow<Row>(rows: readonly Row[]): Row | null {
  if (rows.length <= 1) return rows.length === 0 ? null : rows[0];
  throw new TooManyRowsError(
    `The statement gave ${rows.length} rows, where at most one may come. Narrow it, or ask for a list.`,
  );
}

export async function readRows<Row>(resolved: ResolvedStatement, sent: Rendered): Promise<Row[]> {
  const reading = new RowReading(resolved);
  const objects = reading.objectsOf<Row>(firstSet(resolved, await send(resolved, sent, reading.reader)));
  const loading = reading.afterLoad(objects);
  if (loading) await loading;
  return objects;
}

export async function readValue<Value>(resolved: ResolvedStatement, sent: Rendered): Promise<Value | null> {
  const column = new FirstColumn<Value>(resolved);
  const cells = onlyRow(firstSet(resolved, await send(resolved, sent, column.reader)));
  return cells && column.of(cells);
}

export async function readValues<Value>(resolved: ResolvedStatement, sent: Rendered): Promise<Value[]> {
  const column = new FirstColumn<Value>(resolved);
  return firstSet(resolved, await send(resolved, sent, column.reader)).map((cells) => column.of(cells));
}

/** Converts after the driver is done, since a transformer must run in its caller's async context. */
class FirstColumn<Value> {
  private plan!: ResultPlan;

  constructor(private readonly resolved: ResolvedStatement) {}

  readonly reader = (columns: readonly ResultColumn[]): typeof keepCells => {
    this.plan = this.resolved.mapper.valuePlanOf(columns);
    return keepCells;
  };

  of(cells: Cells): Value {
    return this.plan.valueOf(cells) as Value;
  }
}
