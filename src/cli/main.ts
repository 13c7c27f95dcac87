import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { applyFixes } from './apply-fixes.js';
import { CannotCheck } from './cannot-check.js';
import type { checkProject } from './check-project.js';
import { importModule } from './module-loader.js';
import { type CheckOptions, readOptions, USAGE } from './options.js';
import { watchProject } from './typescript/compiler.js';
import { Project } from './typescript/project.js';

const SETTLE_MS = 200;

/** Runs the command, and gives its exit code. `script` is the path of the ES build's `bin.js`. */
export async function main(script: string, args: string[]): Promise<number> {
  // What the project's files print as they load must not end up in the report.
  const write = process.stdout.write.bind(process.stdout);
  const print = (text: string): Promise<unknown> => new Promise((resolve) => write(`${text}\n`, resolve));
  try {
    const options = readOptions(args);
    if (!options) return await print(USAGE).then(() => 0);
    if (options.watch) return await watch(script, args, options);
    process.stdout.write = process.stderr.write.bind(process.stderr);

    showProgress('Compiling');
    const project = new Project(options.project, options.dataSource);
    project.assertCompiles();
    const report = await (await checkerFor(project, script, options))(project, options, showProgress);
    if (options.fix) {
      showProgress('Compiling the fixes');
      applyFixes(project, report);
    }
    showProgress('');
    const colors = process.stdout.isTTY && process.stdout.hasColors();
    await print(options.json ? JSON.stringify(report, undefined, 2) : report.format({ colors, fix: options.fix }));
    return report.hasErrors ? 1 : 0;
  } catch (error) {
    showProgress('');
    const { name, message, stack } = error as Error;
    // The error is recognised by its name, since its class may come from the library's other build.
    console.error(`artery: ${name === CannotCheck.name ? message : stack}`);
    return 2;
  }
}

/**
 * Loads the checker from the build that the project uses, ESM or CommonJS. One build does not recognise the other's
 * fragments.
 */
async function checkerFor(
  project: Project,
  script: string,
  { dataSource }: CheckOptions,
): Promise<typeof checkProject> {
  const [resource] = project.declarations.resources();
  const isModule = project.isModule(resource?.site.file ?? dataSource);
  const file = join(dirname(script), isModule ? '.' : '../../cjs/cli', 'check-project.js');
  // The project's files import the whole library, which loads faster before the module loader has registered its hooks.
  if (isModule) await importModule(pathToFileURL(join(dirname(script), '../index.js')).href);
  const exports: unknown = isModule ? await importModule(pathToFileURL(file).href) : createRequire(script)(file);
  return (exports as { checkProject: typeof checkProject }).checkProject;
}

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\u001b[K${text.slice(0, (process.stderr.columns || 80) - 1)}`);
}

/** A module cannot be loaded twice, so that each check has a process of its own. */
async function watch(script: string, args: readonly string[], options: CheckOptions): Promise<never> {
  let isChanged = false;
  let wake = (): void => undefined;
  watchProject(options.project, [options.dataSource], () => {
    isChanged = true;
    wake();
  });
  for (;;) {
    const child = spawn(process.execPath, [...process.execArgv, script, ...args.filter((arg) => arg !== '--watch')], {
      stdio: 'inherit',
    });
    await once(child, 'exit');
    console.error('Watching for changes.');
    if (!isChanged) await new Promise<void>((resolve) => (wake = resolve));
    await new Promise((resolve) => setTimeout(resolve, SETTLE_MS));
    isChanged = false;
  }
}
