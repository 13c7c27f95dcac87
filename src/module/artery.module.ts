// This folder connects Artery to Nest's container. `forRoot` provides the shared services, and `forFeature` or a scan
// registers resource classes. At start-up, ResourceExplorer finds each resource among the app's providers, and
// ResourceAssembler builds the instance that is injected in its place.
import { Module, type DynamicModule, type Type } from '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf } from '../resource/member-declaration.js';
import { definitionOf } from '../resource/resource-definition.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import { ArteryCoreModule } from './artery-core.module.js';
import type { ArteryAsyncOptions, ArteryOptions, RegistrationOptions, ScanOptions } from './artery-options.js';
import { featureMetadata, moduleIdentity } from './feature.providers.js';
import { checkOptions } from './registration.js';
import { ArteryScanModule } from './scan/artery-scan.module.js';

const ASYNC_OPTIONS = ['imports', 'scan', 'inject', 'useFactory', 'useClass', 'useExisting'];

/** Sets up Artery in a Nest app, and registers resources. */
@Module({})
export class ArteryModule {
  /**
   * Sets up Artery. Import it once, in the app's root module, beside `TypeOrmModule.forRoot`. What it provides is
   * global.
   *
   * @example
   * ```ts
   * \@Module({ imports: [ArteryModule.forRoot({ verify: 'error', timeoutMs: 5000 })] })
   * class AppModule {}
   * ```
   * @throws DefinitionError at start-up, if an option or a resource is wrong, or under `verify: 'error'` a statement
   * does not fit the database.
   */
  static forRoot({ imports, scan, ...options }: ArteryOptions = {}): DynamicModule {
    // Invalid interceptors are skipped here, and reported at start-up with the other options.
    const listed: unknown[] = Array.isArray(options.interceptors) ? options.interceptors : [];
    const interceptors = listed.filter((type): type is Type => typeof type === 'function');
    return rootModule({ imports, scan, useFactory: () => options }, interceptors);
  }

  /**
   * Sets up Artery as `forRoot` does, with options that come from other providers.
   *
   * @example
   * ```ts
   * ArteryModule.forRootAsync({
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ timeoutMs: Number(config.getOrThrow('SQL_TIMEOUT_MS')) }),
   * });
   * ```
   * @throws DefinitionError for an option that belongs in the result of the factory, and at start-up as `forRoot` does.
   */
  static forRootAsync(options: ArteryAsyncOptions): DynamicModule {
    const stray = Object.keys(options).find((key) => !ASYNC_OPTIONS.includes(key));
    if (stray)
      throw new DefinitionError(`ArteryModule.forRootAsync() takes no \`${stray}\`. Return it from the factory.`);
    return rootModule(options, []);
  }

  /**
   * Makes resources injectable, by class and by name, in the module that imports this. Their entities become known to
   * TypeOrmModule's `autoLoadEntities`.
   *
   * @example
   * ```ts
   * \@Module({ imports: [ArteryModule.forFeature([TrackResource])] })
   * class TracksModule {}
   * ```
   * @throws DefinitionError if an item is not a resource class, or an option is wrong.
   */
  static forFeature(resources: readonly ResourceClass[], options?: RegistrationOptions): DynamicModule;
  /**
   * Makes the classes that a scan finds injectable in the module that imports this.
   *
   * @example
   * ```ts
   * \@Module({ imports: [ArteryModule.forFeature({ paths: new URL('./resources', import.meta.url) })] })
   * class TracksModule {}
   * ```
   * @throws DefinitionError at start-up, if an option is wrong or a file cannot be loaded.
   */
  static forFeature(scan: ScanOptions): DynamicModule;
  static forFeature(source: readonly ResourceClass[] | ScanOptions, options: RegistrationOptions = {}): DynamicModule {
    if (Array.isArray(source)) {
      checkOptions('ArteryModule.forFeature', options);
      const classes = new Map(source.map((resource, index) => [checkedResource(resource, index), undefined]));
      return { module: ArteryModule, ...featureMetadata(classes, options) };
    }
    if (typeof source !== 'object' || source === null) {
      throw new DefinitionError('ArteryModule.forFeature() takes a list of resource classes, or { paths } to scan.');
    }
    return {
      module: ArteryModule,
      imports: [ArteryScanModule.register(source as ScanOptions, { global: false })],
      providers: [moduleIdentity()],
      exports: [ArteryScanModule],
    };
  }
}

function rootModule(options: ArteryAsyncOptions, interceptors: readonly Type[]): DynamicModule {
  const imports: DynamicModule['imports'] = [ArteryCoreModule.register(options, interceptors)];
  if (options.scan) {
    const scan = { ...options.scan, imports: [...(options.imports ?? []), ...(options.scan.imports ?? [])] };
    imports.push(ArteryScanModule.register(scan, { global: true }));
  }
  return { module: ArteryModule, imports };
}

function checkedResource(candidate: unknown, index: number): ResourceClass {
  if (typeof candidate !== 'function') {
    throw new DefinitionError(
      `Item ${index} of ArteryModule.forFeature([...]) is not a class. If it is imported, look for a circular import.`,
    );
  }
  if (!definitionOf(candidate)) {
    throw new DefinitionError(
      'the class is given to ArteryModule.forFeature() but is not a resource. Put @ArteryResource(), or another resource decorator, on the class itself.',
      { statement: firstMemberOf(candidate as ResourceClass) },
    );
  }
  return candidate as ResourceClass;
}
