import { ConfigurableModuleBuilder, Inject, Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../index.js';
import type { HttpSettingsByName } from './http-options.js';

export const HTTP_SETTINGS = Symbol('ArteryHttpSettings');

const { ConfigurableModuleClass } = new ConfigurableModuleBuilder<HttpSettingsByName>({
  optionsInjectionToken: HTTP_SETTINGS,
  // Nest 10 would merge two imports whose settings serialise alike.
  alwaysTransient: true,
})
  .setClassMethodName('forRoot')
  .setFactoryMethodName('createHttpSettings')
  .setExtras({}, (definition) => ({ ...definition, global: true, exports: [HTTP_SETTINGS] }))
  .build();

/** Supplies the settings of HTTP resources, by resource name. Import it once in an app. */
@Module({})
export class ArteryHttpModule extends ConfigurableModuleClass {
  /**
   * Gives HTTP resources their settings, by resource name. These win over the settings in a resource's decorator.
   *
   * @example
   * ```ts
   * \@Module({ imports: [ArteryHttpModule.forRoot({ albumApi: { baseUrl: 'https://api.example.com/v1' } })] })
   * class AppModule {}
   * ```
   * @throws DefinitionError at start-up, if a setting is wrong, or the module is imported twice.
   */
  declare static forRoot: typeof ConfigurableModuleClass.forRoot;

  /**
   * Does what `forRoot` does, with settings that come from other providers.
   *
   * @example
   * ```ts
   * ArteryHttpModule.forRootAsync({
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ albumApi: { baseUrl: config.getOrThrow('ALBUM_API_URL') } }),
   * });
   * ```
   * @throws DefinitionError at start-up, if a setting is wrong, or the module is imported twice.
   */
  declare static forRootAsync: typeof ConfigurableModuleClass.forRootAsync;

  /** @internal */
  constructor(@Inject(ModulesContainer) modules: ModulesContainer) {
    super();
    if ([...modules.values()].filter(({ metatype }) => metatype === ArteryHttpModule).length > 1) {
      throw new DefinitionError('ArteryHttpModule is imported more than once. Give all settings to one forRoot().');
    }
  }
}
