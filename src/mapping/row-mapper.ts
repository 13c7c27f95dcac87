import type { ResultColumn } from '../dialect/driver-connection.js';
import { type MappingRules, ResultPlan } from './result-plan.js';

type Columns = readonly ResultColumn[];

/** Keeps a plan for as long as its dialect keeps the columns, which bounds the cache. */
export class RowMapper {
  private readonly plans = new WeakMap<Columns, ResultPlan>();
  private readonly valuePlans = new WeakMap<Columns, ResultPlan>();

  constructor(readonly rules: MappingRules) {}

  planOf(columns: Columns): ResultPlan {
    let plan = this.plans.get(columns);
    if (!plan) this.plans.set(columns, (plan = new ResultPlan(columns, this.rules)));
    return plan;
  }

  /** The plan of the first column alone: the others may collide, since they are not read. */
  valuePlanOf(columns: Columns): ResultPlan {
    let plan = this.valuePlans.get(columns);
    if (!plan) this.valuePlans.set(columns, (plan = new ResultPlan(columns.slice(0, 1), { ...this.rules, key: [] })));
    return plan;
  }
}
