import type { QueryRunner } from 'typeorm';
import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import type { Sql } from '../sql/fragment.js';
import type { ResultPlan } from './result-plan.js';

/** Entities, with the cells that each was made of. A cell is exact where a property may be rounded or transformed. */
export interface EntityRows {
  readonly plan: ResultPlan;
  readonly objects: readonly object[];
  readonly cells: readonly Cells[];
}

export interface RelationStatement {
  readonly fragment: Sql;
  /** The best plan depends on the values, so the database must plan the statement anew. */
  readonly oneOff: boolean;
}

export interface RawResult {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly Cells[];
}

/** Where the statement that read the parents has run. */
export interface RelationSession {
  /** Sends statements that do not depend on each other, in one round trip where the protocol allows it. */
  send(statements: readonly RelationStatement[]): Promise<RawResult[]>;
  /** For after-load listeners and subscribers. */
  runner(): QueryRunner;
}

/** Loads relations onto the entities that a statement has read. crud/ implements it, and template/ calls it. */
export interface RelatedRows {
  /** Throws a `MappingError` if the relations cannot be loaded onto rows of this plan. */
  assertFits(plan: ResultPlan): void;
  load(parents: EntityRows, session: RelationSession): Promise<void>;
}
