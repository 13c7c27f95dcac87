// This folder turns a result's rows into objects. From the result's columns, shape.ts works out which cell fills which
// property, builder.ts compiles that into a function, and row-reducer.ts folds joined rows into nested lists. A
// ResultPlan holds all of it for one set of columns.

import type { ResultColumn } from '../dialect/driver-connection.js';
import { type MappingRules, ResultPlan } from './result-plan.js';

type Columns = readonly ResultColumn[];

/** Caches a plan for each set of columns. The dialect bounds the sets that it keeps, and so this cache. */
export class RowMapper {
  private readonly plans = new WeakMap<Columns, ResultPlan>();
  private readonly valuePlans = new WeakMap<Columns, ResultPlan>();

  constructor(readonly rules: MappingRules) {}

  planOf(columns: Columns): ResultPlan {
    let plan = this.plans.get(columns);
    if (!plan) this.plans.set(columns, (plan = new ResultPlan(columns, this.rules)));
    return plan;
  }

  /** Gives a plan that reads only the first column. The other columns are ignored, so their names may collide. */
  valuePlanOf(columns: Columns): ResultPlan {
    let plan = this.valuePlans.get(columns);
    if (!plan) this.valuePlans.set(columns, (plan = new ResultPlan(columns.slice(0, 1), { ...this.rules, key: [] })));
    return plan;
  }
}
