import { createResourceDecorator, type ResourceDecorator } from '../resource/create-resource-decorator.js';
import { Statement } from './statement-member.js';
import { type SqlResourceOptions, StatementFactory } from './statement.factory.js';

/** Marks a class whose members carry SQL. Artery replaces its provider with an instance that runs them. */
export const ArteryResource: ResourceDecorator<SqlResourceOptions> = createResourceDecorator({
  factory: StatementFactory,
  member: Statement,
});
