import type { EntityRows, RelatedRows, RelationSession } from '../../mapping/related-rows.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import type { Visibility } from '../row-filters.js';
import { recordRequested } from './loaded-relations.js';
import type { RelationRequest, RequestedRelation } from './relation-request.js';
import { type PendingStep, RelationStep } from './relation-step.js';

/** Loads the relations of one request, a level at a time. */
export class RelationLoader implements RelatedRows {
  private readonly steps: readonly RelationStep[];

  constructor(
    request: Pick<RelationRequest, 'relations'>,
    private readonly visibility: Visibility,
  ) {
    recordAll(request.relations);
    this.steps = request.relations.map((relation) => new RelationStep(relation));
  }

  assertFits(plan: ResultPlan): void {
    for (const { query } of this.steps) query.lookupOf(plan);
  }

  async load(parents: EntityRows, session: RelationSession): Promise<void> {
    const loaded: EntityRows[] = [];
    let level = this.steps.map((step) => step.begin(parents, this.visibility));
    while (level.length > 0) {
      const statements = level.flatMap((pending) => pending.statements);
      const results = statements.length > 0 ? await session.send(statements) : [];
      const next: PendingStep[] = [];
      for (const pending of level) {
        const { step } = pending;
        const rows = step.finish(pending, results.splice(0, pending.statements.length));
        if (rows === 'mismatch') {
          step.query.distrustKeys();
          next.push(step.begin(pending.parents, this.visibility));
        } else if (rows && rows.objects.length > 0) {
          loaded.push(rows);
          for (const child of step.children) next.push(child.begin(rows, this.visibility));
        }
      }
      level = next;
    }
    // As in TypeORM, a listener runs after those of the entity's related rows.
    for (const { plan, objects } of loaded.reverse()) {
      if (plan.hasLoadListeners()) await plan.announceLoad(objects, session.runner(), true);
    }
  }
}

function recordAll(relations: readonly RequestedRelation[]): void {
  for (const { join, children } of relations) {
    recordRequested(join.relation);
    recordAll(children);
  }
}
