import type { Provider } from '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import {
  ARTERY_OPTIONS,
  type ArteryAsyncOptions,
  type ArteryOptionsFactory,
  type ArteryRuntimeOptions,
} from './artery-options.js';

/** The providers that give `ARTERY_OPTIONS` its checked value. */
export function rootOptionsProviders({ useFactory, useClass, useExisting, inject }: ArteryAsyncOptions): Provider[] {
  if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
    throw new DefinitionError('ArteryModule.forRootAsync() needs exactly one of useFactory, useClass and useExisting.');
  }
  const source = useClass ?? useExisting;
  const create = useFactory ?? ((factory: ArteryOptionsFactory): unknown => factory.createArteryOptions());
  const options: Provider = {
    provide: ARTERY_OPTIONS,
    inject: source ? [source] : inject,
    useFactory: async (...injected: [ArteryOptionsFactory]) => checked(await create(...injected)),
  };
  return useClass ? [useClass, options] : [options];
}

function checked(options: unknown): ArteryRuntimeOptions {
  if (typeof options !== 'object' || options === null) {
    throw new DefinitionError('The factory of ArteryModule.forRootAsync() must return an object of options.');
  }
  for (const early of ['scan', 'imports']) {
    if (Reflect.get(options, early) !== undefined) {
      throw new DefinitionError(
        `\`${early}\` is needed before any factory runs. Pass it to ArteryModule.forRootAsync() itself, beside the factory.`,
      );
    }
  }
  const { interceptors = [] } = options as { interceptors?: unknown };
  if (!Array.isArray(interceptors) || interceptors.some((type) => typeof type !== 'function')) {
    throw new DefinitionError(
      '`interceptors` must be a list of classes, not instances. If one is undefined, look for a circular import.',
    );
  }
  return options;
}
