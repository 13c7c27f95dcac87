// class-transformer has no public way to ask what a class hides, so this file reads its metadata storage.

/** `TransformationType.CLASS_TO_PLAIN`. */
const TO_PLAIN = 1;
const STORAGE = 'class-transformer/cjs/storage.js';

interface MetadataStorage {
  getStrategy(target: unknown): 'excludeAll' | 'exposeAll' | 'none';
  getExcludedProperties(target: unknown, transformation: number): string[];
  getExposedProperties(target: unknown, transformation: number): string[];
}

interface StorageModule {
  readonly defaultMetadataStorage?: MetadataStorage;
  readonly default?: StorageModule;
}

/** Whether `@Exclude`, on the property or on its class, keeps a property out of the class's output. */
export type IsExcluded = (target: unknown, property: string) => boolean;

let loading: Promise<IsExcluded> | undefined;

/** In an app without class-transformer, nothing is excluded. */
export function exclusionTest(): Promise<IsExcluded> {
  return (loading ??= loadStorage().then((storage) => (target, property) => {
    if (!storage || typeof target !== 'function') return false;
    if (storage.getExcludedProperties(target, TO_PLAIN).includes(property)) return true;
    return (
      storage.getStrategy(target) === 'excludeAll' && !storage.getExposedProperties(target, TO_PLAIN).includes(property)
    );
  }));
}

async function loadStorage(): Promise<MetadataStorage | undefined> {
  try {
    // In the CommonJS build `require` is used, because Jest has no import() there.
    const isCommonJs = typeof require === 'function' && typeof module === 'object';
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const loaded = (isCommonJs ? require(STORAGE) : await import(STORAGE)) as StorageModule;
    return loaded.defaultMetadataStorage ?? loaded.default?.defaultMetadataStorage;
  } catch (error) {
    if (String((error as { code?: unknown }).code).endsWith('MODULE_NOT_FOUND')) return undefined;
    throw error;
  }
}
