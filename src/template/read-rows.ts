import { Logger } from '@nestjs/common';
import type { Cells, DriverResult, ResultColumn } from '../dialect/driver-connection.js';
import { TooManyRowsError } from '../errors/usage.errors.js';
import type { Rendered } from '../execution/renderer.js';
import { keepCells, send } from '../execution/send.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { Group } from '../mapping/group.js';
import type { ResultPlan } from '../mapping/result-plan.js';

const warnedStatements = new WeakMap<object, Set<string>>();

/** The rows of one execution, on their way from the driver to the caller. */
export class RowReading {
  /** Stays unset for a statement that has no result. */
  plan: ResultPlan | undefined;
  private isBuilt = false;
  private group: Group | undefined;

  constructor(
    private readonly resolved: ResolvedStatement,
    private readonly keepsCells = resolved.options.onRow !== undefined,
  ) {}

  readonly reader = (columns: readonly ResultColumn[]): ((cells: Cells) => unknown) => {
    const plan = (this.plan = this.resolved.mapper.planOf(columns));
    this.isBuilt = plan.isDirect && !this.keepsCells;
    if (!this.isBuilt) return keepCells;
    if (!plan.hasLists) return plan.build;
    const { reducer } = plan;
    const group = (this.group = new Group());
    return (cells) => reducer.add(group, cells);
  };

  /** Takes what `reader` gave. */
  objectsOf<Row>(rows: unknown[]): Row[] {
    const { plan } = this;
    if (this.isBuilt || !plan) return (this.group?.rows ?? rows) as Row[];
    const objects = plan.objectsOf(rows as Cells[]);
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

  /** Gives a promise if there are after-load listeners or subscribers to wait for. */
  afterLoad(objects: readonly unknown[]): Promise<void> | undefined {
    const { plan, resolved } = this;
    if (resolved.options.skipAfterLoad || objects.length === 0 || !plan?.hasLoadListeners()) return undefined;
    return plan.announceLoad(objects, resolved.database.runner());
  }
}

/** The rows of the first result set. A procedure may give more, and the first call that drops them says so. */
export function firstSet<Row>(resolved: ResolvedStatement, { rows, laterSets }: DriverResult<Row>): Row[] {
  if (!laterSets?.length) return rows;
  const { database, statement = 'A statement' } = resolved;
  const warned = warnedStatements.get(database) ?? new Set();
  if (warned.has(statement)) return rows;
  warnedStatements.set(database, warned.add(statement));
  new Logger('Artery').warn(
    `${statement} gave ${laterSets.length + 1} result sets, and only the first is read. ` +
      'To get them all, use @Call, or call of UpdateTemplate.',
  );
  return rows;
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
