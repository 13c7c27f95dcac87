import type { Cells } from '../dialect/driver-connection.js';
import type { ResultPlan } from '../mapping/result-plan.js';
import type { Rendered } from './renderer.js';
import type { Route } from './router.js';
import { onlyRow, RowReading } from './row-reading.js';
import { keepCells, send } from './send.js';

export async function readRows<Row>(route: Route, sent: Rendered): Promise<Row[]> {
  const reading = new RowReading(route);
  const objects = reading.objectsOf<Row>((await send(route, sent, reading.reader)).rows);
  const loading = reading.afterLoad(objects);
  if (loading) await loading;
  return objects;
}

export async function readValue<Value>(route: Route, sent: Rendered): Promise<Value | null> {
  let plan!: ResultPlan;
  const { rows } = await send<Cells>(route, sent, (columns) => {
    plan = route.mapper.valuePlanOf(columns);
    return keepCells;
  });
  const cells = onlyRow(rows);
  return cells && (plan.valueOf(cells) as Value);
}
