import { RELATED } from '../../../execution/execution-options.js';
import type { Crud } from '../../crud.js';
import type { EntityTable } from '../../model/entity-table.js';
import { type Visibility, WITH_DELETED } from '../../row-filters.js';
import { keyConditions } from '../key-conditions.js';
import { RelationLoader } from '../relation-loader.js';
import { RelationRequest, type RequestedRelation } from '../relation-request.js';
import { identityOfKey, keyOf } from './given-values.js';

/** Reads stored entities as `relations` would give them: with what was written, and under `eager` with the eager ones. */
export async function readBack(
  { table, statements, dialect, queries, options, settings }: Crud,
  entities: object[],
  written: readonly RequestedRelation[],
  visibility: Visibility,
): Promise<object[]> {
  const relations = settings.eager ? withEager(table, written) : written;
  if (relations.length === 0) return entities;
  const template = { ...options, [RELATED]: new RelationLoader({ relations }, visibility) };
  const keys = entities.map((entity) => keyOf(table, entity)!);
  const stored = new Map<string, object>();
  for (const where of keyConditions(statements.reading, table.primary, keys, dialect)) {
    for (const entity of await queries.rows<object>(statements.select({ ...WITH_DELETED, where }), template)) {
      stored.set(identityOfKey(keyOf(table, entity)!), entity);
    }
  }
  return entities.map((entity, at) => stored.get(identityOfKey(keys[at])) ?? entity);
}

function withEager(table: EntityTable, written: readonly RequestedRelation[]): RequestedRelation[] {
  const eager = new RelationRequest(table, { relations: undefined, select: undefined, eager: true }).relations;
  return [
    ...written.map((each) => ({ ...each, children: withEager(each.join.target.table, each.children) })),
    ...eager.filter(({ join }) => !written.some((each) => each.join === join)),
  ];
}
