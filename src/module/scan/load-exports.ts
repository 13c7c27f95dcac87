import { pathToFileURL } from 'node:url';
import { DefinitionError } from '../../errors/usage.errors.js';

const NEEDS_IMPORT = new Set<unknown>(['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE']);

/** Everything that a file exports, from the same copy of it that the app's own imports get. */
export async function loadExports(file: string): Promise<unknown[]> {
  try {
    const exported = await load(file);
    // Imported as ESM, a CommonJS file has its `module.exports` under `default`.
    return [exported, ...valuesOf(exported), ...valuesOf((exported as { default?: unknown } | null)?.default)];
  } catch (cause) {
    const reason = (cause as Partial<Error> | undefined)?.message ?? String(cause);
    throw new DefinitionError(
      `The scan could not load ${file}: ${reason}\nMend the file, or leave it out with a path that begins with "!".`,
      { cause },
    );
  }
}

function valuesOf(exported: unknown): unknown[] {
  return typeof exported === 'object' && exported !== null ? Object.values(exported) : [];
}

async function load(file: string): Promise<unknown> {
  // In the CommonJS build `require` goes first: it is what ts-node and Jest hook, and Jest has no import() there.
  if (typeof require === 'function' && typeof module === 'object') {
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports
      return require(file) as unknown;
    } catch (error) {
      if (!NEEDS_IMPORT.has((error as { code?: unknown } | undefined)?.code)) throw error;
    }
  }
  return (await import(pathToFileURL(file).href)) as unknown;
}
