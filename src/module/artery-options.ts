import type { FactoryProvider, ModuleMetadata, Scope, Type } from '@nestjs/common';
import type { TemplateSettings } from '../execution/execution-options.js';
import type { ResourceClass, ResourceFactory } from '../resource/resource-factory.js';
import type { ResourceInterceptor } from '../resource/resource-interceptor.js';
import type { DatabaseSettings } from '../transaction/database.js';

/** Settings for a group of resources. What a class says in its own decorator wins. */
export interface RegistrationOptions {
  /** Modules whose exports the resources inject. They cannot see the providers of the module that registers them. */
  imports?: ModuleMetadata['imports'];
  /** Gives the name to inject a resource by. Default: the class name with a lower-case first letter. */
  nameGenerator?: (resource: ResourceClass) => string;
  /** Serves the members, in place of the factory of each resource's kind. */
  factory?: Type<ResourceFactory<never, never>>;
  /** Compiles each member at its first call, and leaves it out of the start-up check. */
  lazy?: boolean;
  /** The injection scope of the resources, as in `@Injectable({ scope })`. */
  scope?: Scope;
  /** The DataSource of the resources, by the name given to `TypeOrmModule`. */
  dataSource?: string;
}

/** Says where to look for resource classes, and which of them to register. */
export interface ScanOptions extends RegistrationOptions {
  /** Folders (searched in depth), files or globs, absolute or from the working directory. A leading `!` excludes. */
  paths: string | URL | readonly (string | URL)[];
  /** Takes the classes that carry this: a resource decorator, or one from `DiscoveryService.createDecorator`. */
  annotation?: {
    /** The metadata key under which the decorator marks a class. */
    readonly KEY: string;
  };
  /** Takes the classes that extend this. With `annotation` too, either is enough. */
  baseClass?: ResourceClass;
}

export interface SqlOptions extends TemplateSettings, DatabaseSettings {
  /** What a statement that does not fit the database does to start-up. Default: `'warn'`. */
  verify?: 'warn' | 'error' | 'off';
}

/** The options of `ArteryModule.forRoot`. */
export interface ArteryOptions extends SqlOptions {
  /** Modules whose exports the interceptors, the resource factories and the scanned classes inject. */
  imports?: ModuleMetadata['imports'];
  /** Registers what it finds for the whole app. */
  scan?: ScanOptions;
  /** Wrap every call of a declared member, the first outermost. */
  interceptors?: readonly Type<ResourceInterceptor>[];
}

/** The options that the factory of `forRootAsync` gives. Nest needs `imports` and `scan` before any factory runs. */
export type ArteryRuntimeOptions = Omit<ArteryOptions, 'imports' | 'scan'>;

/** A provider that gives the options, for `useClass` or `useExisting` in `ArteryModule.forRootAsync`. */
export interface ArteryOptionsFactory {
  /** Gives the options. It is called once, at start-up. */
  createArteryOptions(): ArteryRuntimeOptions | Promise<ArteryRuntimeOptions>;
}

/** The argument of `ArteryModule.forRootAsync`. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface ArteryAsyncOptions extends Pick<ArteryOptions, 'imports' | 'scan'> {
  /** The providers that `useFactory` gets as its arguments. */
  inject?: FactoryProvider['inject'];
  /** A function that gives the options, or a promise of them. */
  useFactory?: FactoryProvider<ArteryRuntimeOptions>['useFactory'];
  /** A class that gives the options. Nest makes an instance of it. */
  useClass?: Type<ArteryOptionsFactory>;
  /** A provider that gives the options, and that one of the `imports` exports. */
  useExisting?: Type<ArteryOptionsFactory>;
}

export const ARTERY_OPTIONS = Symbol('ArteryOptions');
