import { pathToFileURL } from 'node:url';
import { DefinitionError } from '../../errors/usage.errors.js';

const NEEDS_IMPORT = new Set<unknown>(['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE']);

const VITEST_ADVICE =
  "\nIf the file is valid, let Vitest run Artery too: set test.server.deps.inline to ['nestjs-artery'] in its config.";

/** The part of a Vitest global that leads to its module loader: `moduleRunner` from Vitest 4, `executor` before. */
interface VitestMocker {
  readonly moduleRunner?: { import?(file: string): Promise<unknown> };
  readonly executor?: { executeFile?(file: string): Promise<unknown> };
}

/** Everything that a file exports, from the same copy of it that the app's own imports get. */
export async function loadExports(file: string): Promise<unknown[]> {
  try {
    const exported = await load(file);
    // Imported as ESM, a CommonJS file has its `module.exports` under `default`.
    return [exported, ...valuesOf(exported), ...valuesOf((exported as { default?: unknown } | null)?.default)];
  } catch (cause) {
    const reason = (cause as Partial<Error> | undefined)?.message ?? String(cause);
    const advice = vitestMocker() && !loaderOfVitest() ? VITEST_ADVICE : '';
    throw new DefinitionError(
      `The scan could not load ${file}: ${reason}\nMend the file, or leave it out with a path that begins with "!".${advice}`,
      { cause },
    );
  }
}

function valuesOf(exported: unknown): unknown[] {
  return typeof exported === 'object' && exported !== null ? Object.values(exported) : [];
}

async function load(file: string): Promise<unknown> {
  const loadInVitest = loaderOfVitest();
  if (loadInVitest) return await loadInVitest(file);
  // In the CommonJS build `require` goes first: it is what ts-node and Jest hook, and Jest has no import() there.
  if (!vitestMocker() && typeof require === 'function' && typeof module === 'object') {
    try {
      // eslint-disable-next-line @typescript-eslint/no-require-imports
      return require(file) as unknown;
    } catch (error) {
      if (!NEEDS_IMPORT.has((error as { code?: unknown } | undefined)?.code)) throw error;
    }
  }
  return (await import(pathToFileURL(file).href)) as unknown;
}

function vitestMocker(): VitestMocker | undefined {
  return Reflect.get(globalThis, '__vitest_mocker__') as VitestMocker | undefined;
}

/**
 * Vitest compiles and caches the app's files itself, and leaves `import()` in a package to Node, which cannot compile
 * them. Its public `vi.importActual` is no help, because it can load a second copy of a file.
 */
function loaderOfVitest(): ((file: string) => Promise<unknown>) | undefined {
  const { moduleRunner, executor } = vitestMocker() ?? {};
  return moduleRunner?.import?.bind(moduleRunner) ?? executor?.executeFile?.bind(executor);
}
