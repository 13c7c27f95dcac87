import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import type { Database } from '../../../transaction/database.js';
import type { EntityTable } from '../../model/entity-table.js';
import type { Relation } from '../../typeorm.internals.js';
import { joinOf } from '../relation-join.js';
import { assertWithinLimits, collectRelations } from '../relation-request.js';

/**
 * The relations to write. `true` or an object of its own relations makes the list that is given the whole list, `'add'`
 * and `'remove'` change only the rows that it holds, and `false` leaves it as it is.
 */
export type WrittenRelations<Entity> = 0 extends 1 & Entity
  ? Record<string, unknown>
  : {
      [Name in keyof Entity]?: Name extends 'toString' ? unknown : WrittenRelation<Awaited<NonNullable<Entity[Name]>>>;
    };

type WrittenRelation<Value> = Value extends readonly (infer Row)[]
  ? [WrittenRelation<Row>] extends [never]
    ? never
    : WrittenRelation<Row> | 'add' | 'remove'
  : Value extends Date | Uint8Array | ((...args: never[]) => unknown)
    ? never
    : Value extends object
      ? boolean | WrittenRelations<Value>
      : never;

/** What a write does with one relation, and with the relations of its rows. */
export interface NamedRelation {
  readonly mode: 'set' | 'add' | 'remove' | 'skip';
  readonly nested: WriteRequest;
}

/** A write's option `relations`, checked. Its keys are property paths. */
export type WriteRequest = ReadonlyMap<string, NamedRelation>;

export const NO_RELATIONS: WriteRequest = new Map();

/** Throws an `InvalidArgumentError` for an unknown relation, a wrong value, or too deep a nesting. */
export function writeRequestOf(root: EntityTable, database: Database, relations: unknown): WriteRequest {
  let count = 0;
  const read = (table: EntityTable, given: unknown, depth: number): WriteRequest => {
    const asked = new Map<Relation, unknown>();
    collectRelations(table.tree, given, asked, ['add', 'remove']);
    const request = new Map<string, NamedRelation>();
    for (const [relation, value] of asked) {
      assertWithinLimits(depth, ++count);
      const { isList, target } = joinOf(table, relation, database);
      if (typeof value === 'string' && !isList) {
        throw new InvalidArgumentError(
          `In relations, '${value}' is for a list, and ${table.entity.name}.${relation.propertyPath} holds one row. Pass true.`,
        );
      }
      request.set(relation.propertyPath, {
        mode: value === 'add' || value === 'remove' ? value : value === false ? 'skip' : 'set',
        nested: typeof value === 'object' ? read(target.table, value, depth + 1) : NO_RELATIONS,
      });
    }
    return request;
  };
  return relations === undefined ? NO_RELATIONS : read(root, relations, 1);
}
