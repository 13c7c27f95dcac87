import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { type Shape, shapesIn } from './shape.js';

/** Gives a quick test of whether anything listens for the entities of a shape. Subscribers may be added at any time. */
export function listensAfterLoad(shape: Shape, dataSource: DataSource): () => boolean {
  const entities = shapesIn(shape).flatMap(({ target }) => target.entity ?? []);
  if (entities.length === 0) return () => false;
  if (entities.some((entity) => entity.afterLoadListeners.length > 0)) return () => true;
  return () => dataSource.subscribers.length > 0 && dataSource.subscribers.some((subscriber) => subscriber.afterLoad);
}

/** Runs after-load listeners and subscribers, those of nested entities first, as TypeORM does. */
export async function announceLoad(
  shape: Shape,
  objects: readonly unknown[],
  runner: QueryRunner,
  hasRelations = false,
): Promise<void> {
  for (const child of shape.children) {
    if (!shapesIn(child).some(({ target }) => target.entity && !target.embedded)) continue;
    // A lazy relation gives a promise.
    const nested = await Promise.all(objects.map((object) => (object as Record<string, unknown>)[child.property]));
    await announceLoad(child, nested.flat().filter(Boolean), runner);
  }
  const { entity, embedded } = shape.target;
  if (!entity || embedded || objects.length === 0) return;
  await runner.broadcaster.broadcast(
    'Load',
    hasRelations || shape.children.length > 0 ? withoutRelations(entity) : entity,
    objects as object[],
  );
}

/**
 * Hides the entity's relations from TypeORM. It would run their listeners again, and take a bare foreign key for a
 * loaded entity.
 */
function withoutRelations(entity: EntityMetadata): EntityMetadata {
  return Object.create(entity, { relations: { value: [] } }) as EntityMetadata;
}
