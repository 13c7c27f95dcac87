import type { EntityMetadata } from 'typeorm';
import { RELATED, type TemplateOptions } from '../../execution/execution-options.js';
import type { RelatedRows } from '../../mapping/related-rows.js';
import { BoundedCache } from '../../sql/bounded-cache.js';
import { RelationSupport } from '../../statement/relation-support.js';
import type { Database } from '../../transaction/database.js';
import { statementsOf } from '../crud.js';
import type { EntityTable } from '../model/entity-table.js';
import { LIVE_ROWS, type Visibility } from '../row-filters.js';
import { RelationLoader } from './relation-loader.js';
import { RelationRequest } from './relation-request.js';

const MAX_REQUESTS_A_MEMBER = 100;

/** Turns the option `relations` of one CRUD member into options for the template. */
export class RelationOptions {
  private readonly known = new WeakMap<TemplateOptions, BoundedCache<string, TemplateOptions>>();

  constructor(
    private readonly table: EntityTable,
    private readonly eager: boolean,
  ) {}

  /** Gives nothing if there is nothing to load. Throws an `InvalidArgumentError` for a wrong option. */
  request(relations: unknown, select: unknown): RelationRequest | undefined {
    const { table, eager } = this;
    if (relations === undefined && !(eager && table.entity.eagerRelations.length > 0)) return undefined;
    const request = new RelationRequest(table, { relations, select, eager });
    return request.relations.length > 0 ? request : undefined;
  }

  /** `base` with a loader. It gives the same object for the same arguments, since templates cache by that. */
  template(base: TemplateOptions, request: RelationRequest, visibility: Visibility): TemplateOptions {
    let known = this.known.get(base);
    if (!known) this.known.set(base, (known = new BoundedCache(MAX_REQUESTS_A_MEMBER)));
    const signature = `${visibility.deleted} ${request.signature}`;
    return (
      known.get(signature) ??
      known.set(signature, Object.freeze({ ...base, [RELATED]: new RelationLoader(request, visibility) }))
    );
  }
}

/** Serves the option `relations` of declared statements. */
export class CrudRelationSupport extends RelationSupport {
  loaderOf(entity: EntityMetadata, database: Database, relations: unknown, eager: boolean): RelatedRows | undefined {
    const request = new RelationOptions(statementsOf(entity, database).table, eager).request(relations, undefined);
    return request && new RelationLoader(request, LIVE_ROWS);
  }
}
