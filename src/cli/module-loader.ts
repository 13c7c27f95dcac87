import Module, { createRequire, register } from 'node:module';
import { relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CannotCheck, describeError } from './cannot-check.js';
import type { EmittedModule, Project } from './typescript/project.js';

type Exports = Record<string, unknown>;

// Node runs this on a thread of its own, and gives it the sources of each registration.
const HOOKS = `
  const sources = new Map();
  export function initialize(added) { for (const [url, source] of added) sources.set(url, source); }
  export function load(url, context, next) {
    return sources.has(url) ? { ...sources.get(url), shortCircuit: true } : next(url, context);
  }`;
const CLASSES = 'artery.check.classes';

/** The CommonJS build would turn an `import()` that the compiler can see into a `require`. */
export const importModule = new Function('url', 'return import(url)') as (url: string) => Promise<Exports>;

/**
 * Runs the project's files as its own compiler emits them, since only that gives decorators their metadata. Nothing is
 * written to disk, and each file keeps its source's path, so that what it reads beside itself is there.
 */
export class ModuleLoader {
  private readonly emitted = new Map<string, EmittedModule | undefined>();
  /** By file, the top-level classes that were asked for. They need not be exported. */
  private readonly classes: Record<string, Exports | undefined> = {};

  constructor(
    private readonly project: Project,
    private readonly wanted: ReadonlyMap<string, readonly string[]>,
  ) {
    Reflect.set(globalThis, Symbol.for(CLASSES), this.classes);
    const { _extensions: extensions } = Module as unknown as { _extensions: NodeJS.RequireExtensions };
    const loadJavaScript = extensions['.js'];
    for (const extension of ['.js', '.ts', '.cts', '.tsx']) {
      const original = extensions[extension] ?? loadJavaScript;
      extensions[extension] = (module, file): unknown => {
        const code = this.emitted.get(resolve(file))?.code;
        if (code === undefined) return original(module, file);
        return (module as unknown as { _compile(code: string, file: string): unknown })._compile(code, file);
      };
    }
  }

  /** Emits these files and all that they import. Doing so for many at once spares Node a chain of hooks. */
  prepare(files: readonly string[]): void {
    const added: [string, { format: string; source: string }][] = [];
    const pending = [...files];
    for (const file of pending) {
      if (this.emitted.has(resolve(file))) continue;
      const module = this.project.emit(file);
      const names = this.wanted.get(file);
      const handOver = names
        ? `\n;globalThis[Symbol.for('${CLASSES}')][${JSON.stringify(file)}] = { ${names.join()} };`
        : '';
      this.emitted.set(resolve(file), module && { ...module, code: module.code + handOver });
      if (!module) continue;
      pending.push(...module.imports);
      added.push([pathToFileURL(file).href, { format: module.format, source: module.code + handOver }]);
    }
    if (added.some(([, { format }]) => format === 'module')) {
      register(`data:text/javascript,${encodeURIComponent(HOOKS)}`, { data: added });
    }
  }

  async load(file: string): Promise<Exports> {
    this.prepare([file]);
    try {
      if (this.emitted.get(resolve(file))?.format === 'commonjs') return createRequire(resolve(file))(file) as Exports;
      const exports = await importModule(pathToFileURL(file).href);
      const isCommonJs =
        (exports.default as Exports | undefined)?.constructor === Object && !this.project.isModule(file);
      return isCommonJs ? (exports.default as Exports) : exports;
    } catch (error) {
      if (error instanceof CannotCheck) throw error;
      throw new CannotCheck(`${relative('.', file)} fails when it is imported: ${describeError(error)}`);
    }
  }

  async classOf(file: string, name: string): Promise<unknown> {
    await this.load(file);
    return this.classes[file]?.[name];
  }
}
