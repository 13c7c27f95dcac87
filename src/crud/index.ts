export { CrudResource } from './crud.resource.js';
export type { DeleteOptions, EntityId, FindOptions, ScopeOptions, Where } from './crud.types.js';
