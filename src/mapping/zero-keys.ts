import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../dialect/write-syntax.js';
import type { Build } from './compile-assignments.js';

// A class may start its generated key at 0, to satisfy strict property initialization, and a table may hold a row
// with that key. This file tells a new instance from that row, so that an upsert of the first does not overwrite it.

const columns = new WeakMap<EntityMetadata, EntityColumn | undefined>();
const readRows = new WeakSet<object>();

/** Makes `build` remember the rows whose key is 0, if the entity's class starts it there. */
export function notingZeroKeys(entity: EntityMetadata, build: Build): Build {
  const column = keyStartingAtZero(entity);
  if (!column) return build;
  return (cells, lists) => {
    const row = build(cells, lists);
    if (column.getEntityValue(row) === 0) readRows.add(row);
    return row;
  };
}

/** The generated column in which an object holds only the 0 that its constructor put there. */
export function initialZeroOf(object: object, entity: EntityMetadata): EntityColumn | undefined {
  const column = keyStartingAtZero(entity);
  if (!column || readRows.has(object) || !(object instanceof (entity.target as new () => object))) return undefined;
  return column.getEntityValue(object) === 0 ? column : undefined;
}

function keyStartingAtZero(entity: EntityMetadata): EntityColumn | undefined {
  if (typeof entity.target !== 'function' || entity.generatedColumns.length === 0) return undefined;
  if (!columns.has(entity)) {
    const blank = entity.create(undefined, { fromDeserializer: true }) as object;
    columns.set(
      entity,
      entity.generatedColumns.find((column) => column.getEntityValue(blank) === 0),
    );
  }
  return columns.get(entity);
}
