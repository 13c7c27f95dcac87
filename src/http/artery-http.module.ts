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

/** `forRoot` and `forRootAsync` supply the settings of HTTP resources, by resource name. Once an app. */
@Module({})
export class ArteryHttpModule extends ConfigurableModuleClass {
  /** @internal */
  constructor(@Inject(ModulesContainer) modules: ModulesContainer) {
    super();
    if ([...modules.values()].filter(({ metatype }) => metatype === ArteryHttpModule).length > 1) {
      throw new DefinitionError('ArteryHttpModule is imported more than once. Give all settings to one forRoot().');
    }
  }
}
