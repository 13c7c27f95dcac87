import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import { TooManyRowsError } from '../errors/usage.errors.js';
import { Group } from '../mapping/group.js';
import type { ResultPlan } from '../mapping/result-plan.js';
import type { Route } from './router.js';
import { keepCells } from './send.js';

/** The rows of one execution, on their way from the driver to the caller. */
export class RowReading {
  /** Stays unset for a statement that has no result. */
  plan: ResultPlan | undefined;
  private isBuilt = false;
  private group: Group | undefined;

  constructor(
    private readonly route: Route,
    private readonly keepsCells = route.options.onRow !== undefined,
  ) {}

  readonly reader = (columns: readonly ResultColumn[]): ((cells: Cells) => unknown) => {
    const plan = (this.plan = this.route.mapper.planOf(columns));
    this.isBuilt = plan.isDirect && !this.keepsCells;
    if (!this.isBuilt) return keepCells;
    if (!plan.hasLists) return plan.build;
    const { folder } = plan;
    const group = (this.group = new Group());
    return (cells) => folder.add(group, cells);
  };

  /** Takes what `reader` gave. */
  objectsOf<Row>(rows: unknown[]): Row[] {
    const { plan } = this;
    if (this.isBuilt || !plan) return (this.group?.rows ?? rows) as Row[];
    const objects = plan.objectsOf(rows as Cells[]);
    const { onRow } = this.route.options;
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
    const { plan, route } = this;
    if (route.options.skipAfterLoad || objects.length === 0 || !plan?.hasLoadListeners()) return undefined;
    return plan.announceLoad(objects, route.database.runner());
  }
}

export function onlyRow<Row>(rows: readonly Row[]): Row | null {
  if (rows.length <= 1) return rows.length === 0 ? null : rows[0];
  throw new TooManyRowsError(
    `The statement gave ${rows.length} rows, where at most one may come. Narrow it, or ask for a list.`,
  );
}
