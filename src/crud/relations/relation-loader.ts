import { RELATED, type TemplateOptions } from '../../execution/execution-options.js';
import type { EntityRows, RelatedRows, RelationSession } from '../../mapping/related-rows.js';
import { BoundedCache } from '../../sql/bounded-cache.js';
import type { Database } from '../../transaction/database.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Visibility } from '../row-filters.js';
import { RelationRequest } from './relation-request.js';
import { type PendingStep, RelationStep } from './relation-step.js';

const MAX_REQUESTS_A_MEMBER = 100;

/** Loads the relations of one request, a level at a time. */
export class RelationLoader implements RelatedRows {
  readonly steps: readonly RelationStep[];

  constructor(
    request: RelationRequest,
    database: Database,
    private readonly visibility: Visibility,
  ) {
    this.steps = request.relations.map((relation) => new RelationStep(relation, database));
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

/** Gives the template options under which a member's statement also loads the relations of a call. */
export class RelationOptions {
  private readonly known = new WeakMap<TemplateOptions, BoundedCache<string, TemplateOptions>>();

  constructor(
    private readonly table: EntityTable,
    private readonly database: Database,
    private readonly eager: boolean,
  ) {}

  /** `base` must be the same object at each call. Throws an `InvalidArgumentError` for wrong `relations`. */
  of(base: TemplateOptions, relations: unknown, visibility: Visibility): TemplateOptions {
    if (relations === undefined && !(this.eager && this.table.entity.eagerRelations.length > 0)) return base;
    const request = new RelationRequest(this.table, this.database, relations, this.eager);
    if (request.relations.length === 0) return base;
    let known = this.known.get(base);
    if (!known) this.known.set(base, (known = new BoundedCache(MAX_REQUESTS_A_MEMBER)));
    const signature = `${visibility.deleted} ${request.signature}`;
    return (
      known.get(signature) ??
      known.set(
        signature,
        Object.freeze({ ...base, [RELATED]: new RelationLoader(request, this.database, visibility) }),
      )
    );
  }
}
