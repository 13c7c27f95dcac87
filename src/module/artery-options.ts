import type { FactoryProvider, ModuleMetadata, Scope, Type } from '@nestjs/common';
import type { TemplateSettings } from '../execution/execution-options.js';
import type { ResourceClass, ResourceFactory } from '../resource/resource-factory.js';
import type { ResourceInterceptor } from '../resource/resource-interceptor.js';
import type { DatabaseSettings } from '../transaction/database.js';

/** Settings for a group of resources. What a class says in its own decorator wins. */
export interface RegistrationOptions {
  /** Modules whose exports the resources inject. They cannot see the providers of the module that registers them. */
  imports?: ModuleMetadata['imports'];
  nameGenerator?: (resource: ResourceClass) => string;
  /** Serves the members, in place of the factory of each resource's kind. */
  factory?: Type<ResourceFactory<never, never>>;
  /** Compiles each member at its first call, and leaves it out of the start-up check. */
  lazy?: boolean;
  scope?: Scope;
  /** The name given to `TypeOrmModule`. */
  dataSource?: string;
}

export interface ScanOptions extends RegistrationOptions {
  /** Folders (searched in depth), files or globs, absolute or from the working directory. A leading `!` excludes. */
  paths: string | URL | readonly (string | URL)[];
  /** Takes the classes that carry this: a resource decorator, or one from `DiscoveryService.createDecorator`. */
  annotation?: { readonly KEY: string };
  /** Takes the classes that extend this. With `annotation` too, either is enough. */
  baseClass?: ResourceClass;
}

export interface SqlOptions extends TemplateSettings, DatabaseSettings {
  /** What a statement that does not fit the database does to start-up. Default: `'warn'`. */
  verify?: 'warn' | 'error' | 'off';
}

export interface ArteryOptions extends SqlOptions {
  /** Modules whose exports the interceptors, the resource factories and the scanned classes inject. */
  imports?: ModuleMetadata['imports'];
  /** Registers what it finds for the whole app. */
  scan?: ScanOptions;
  /** Wrap every call of a declared member, the first outermost. */
  interceptors?: readonly Type<ResourceInterceptor>[];
}

/** `imports` and `scan` shape the container, so they cannot wait for a factory. */
export type ArteryRuntimeOptions = Omit<ArteryOptions, 'imports' | 'scan'>;

export interface ArteryOptionsFactory {
  createArteryOptions(): ArteryRuntimeOptions | Promise<ArteryRuntimeOptions>;
}

export interface ArteryAsyncOptions extends Pick<ArteryOptions, 'imports' | 'scan'> {
  inject?: FactoryProvider['inject'];
  useFactory?: FactoryProvider<ArteryRuntimeOptions>['useFactory'];
  useClass?: Type<ArteryOptionsFactory>;
  useExisting?: Type<ArteryOptionsFactory>;
}

export const ARTERY_OPTIONS = Symbol('ArteryOptions');
