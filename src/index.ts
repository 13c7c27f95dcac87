export { CrudResource } from './crud/crud.resource.js';
export type {
  DeleteOptions,
  EntityId,
  FilterOptions,
  FindByIdOptions,
  FindOneOptions,
  FindOptions,
  PageOptions,
  ReadOptions,
  ScopeOptions,
  UpdateOptions,
  Where,
} from './crud/crud.types.js';
export type { Selected } from './crud/read/select.types.js';
export type { Loaded, Relations } from './crud/relations/relations.types.js';
export type { IsolationLevel } from './dialect/transaction-control.js';
export { ArteryError, type ArteryErrorDetails } from './errors/artery.error.js';
export {
  CheckViolationError,
  ConnectionError,
  DatabaseError,
  type DatabaseErrorDetails,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryTimeoutError,
  SerializationError,
  UniqueViolationError,
} from './errors/database.errors.js';
export {
  DefinitionError,
  InvalidArgumentError,
  MappingError,
  NotFoundError,
  OptimisticLockError,
  TenantError,
  TooManyRowsError,
  TransactionError,
} from './errors/usage.errors.js';
export type { BigintMode } from './mapping/bigint-mode.js';
export { ArteryExceptionFilter } from './web/artery-exception.filter.js';
export type {
  ArteryAsyncOptions,
  ArteryOptions,
  ArteryOptionsFactory,
  ArteryRuntimeOptions,
  RegistrationOptions,
  ScanOptions,
} from './module/artery-options.js';
export { ArteryModule } from './module/artery.module.js';
export { PageRequestPipe } from './web/page-request.pipe.js';
export { ResourceRegistry, type RegisteredResource } from './module/resource.registry.js';
export { createMemberDecorator, type MemberDecorator } from './resource/create-member-decorator.js';
export {
  createResourceDecorator,
  type ResourceDecorator,
  type ResourceKind,
} from './resource/create-resource-decorator.js';
export type { ResourceOptions } from './resource/resource-definition.js';
export type {
  MemberContext,
  ResourceClass,
  ResourceContext,
  ResourceFactory,
  ResourceHandler,
} from './resource/resource-factory.js';
export type { ResourceCall, ResourceInterceptor } from './resource/resource-interceptor.js';
export type { Sql } from './sql/fragment.js';
export { sql } from './sql/sql.js';
export { ArteryResource } from './statement/artery-resource.decorator.js';
export type { StatementOptions } from './statement/statement-options.js';
export {
  Call,
  Delete,
  Insert,
  Select,
  SelectOne,
  SelectPage,
  SelectScroll,
  SelectStream,
  SelectValue,
  SelectValues,
  Update,
} from './statement/statement.decorators.js';
export type { SoftDeleteFlag, SqlResourceOptions } from './statement/resource-options.js';
export { ArteryVerifier } from './statement/verification/artery.verifier.js';
export type {
  VerificationProblem,
  VerificationReport,
  VerificationWarning,
} from './statement/verification/verification-report.js';
export type { Page, PageRequest, Scroll, ScrollRequest, Sort } from './template/paging/page.js';
export type { CallResult } from './template/call-procedure.js';
export { QueryTemplate } from './template/query.template.js';
export type { Returning, RowClass, TemplateOptions } from './execution/execution-options.js';
export { UpdateTemplate } from './template/update.template.js';
export { ArteryTransactions } from './transaction/artery-transactions.js';
export { ArteryTenancy } from './transaction/tenancy/artery-tenancy.js';
export type { TenancyOptions, TenantId } from './transaction/tenancy/tenancy-options.js';
export type { Propagation, TransactionOptions } from './transaction/transaction-options.js';
export { Transactional, type TransactionalDecorator } from './transaction/transactional.decorator.js';
