import { TypeOrmModule } from '@nestjs/typeorm';
import { ROW_CLASS } from '../errors/option-rules.js';
import type { SqlResourceOptions } from '../statement/resource-options.js';
import { StatementFactory } from '../statement/statement.factory.js';
import type { Registration } from './registration.js';
import { ignoreRepeatedSchemas } from './typeorm.internals.js';

/**
 * Makes a resource's entity known to `autoLoadEntities`. A lazy resource, or one with a factory of its own, may name an
 * entity that the DataSource is not meant to have, and `synchronize` would then alter its table.
 */
export function autoLoadEntity({ definition, factory, lazy, dataSource }: Registration): void {
  if (lazy || factory !== StatementFactory) return;
  const { entity } = definition.options as SqlResourceOptions;
  const [, isEntity] = ROW_CLASS;
  // Invalid options are reported at start-up, by the resource's factory.
  if (!entity || !isEntity(entity) || !['string', 'undefined'].includes(typeof dataSource)) return;
  if (typeof entity !== 'function') ignoreRepeatedSchemas();
  // The call itself records the entity. The module that it returns is not imported: its repository would need a
  // DataSource, also in a test that overrides every resource.
  TypeOrmModule.forFeature([entity], dataSource);
}
