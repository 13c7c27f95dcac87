import type { EntitySchema } from 'typeorm';
import { EntitySchemaTransformer } from 'typeorm/entity-schema/EntitySchemaTransformer.js';

let ignoresRepeatedSchemas = false;

/**
 * An app may list a resource's entity in `entities` too. TypeORM ignores a repeated class, but builds a repeated EntitySchema
 * twice and then fails on its indexes. The two lists are joined inside TypeOrmModule, where Artery cannot compare them.
 */
export function ignoreRepeatedSchemas(): void {
  if (ignoresRepeatedSchemas) return;
  ignoresRepeatedSchemas = true;
  const { prototype } = EntitySchemaTransformer;
  const transform = Reflect.get(prototype, 'transform');
  prototype.transform = function (schemas: EntitySchema[]): ReturnType<typeof transform> {
    return transform.call(this, [...new Set(schemas)]);
  };
}
