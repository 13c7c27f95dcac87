import type { EntityMetadata } from 'typeorm';
import type { RelatedRows } from '../mapping/related-rows.js';
import type { Database } from '../transaction/database.js';

/** How a declared statement reaches the loading of relations, which lives in crud/, a layer above. */
export abstract class RelationSupport {
  /** Gives nothing if there is nothing to load. Throws an `InvalidArgumentError` for wrong `relations`. */
  abstract loaderOf(
    entity: EntityMetadata,
    database: Database,
    relations: unknown,
    eager: boolean,
  ): RelatedRows | undefined;
}
