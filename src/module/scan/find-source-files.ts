import { realpath, stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { glob } from 'tinyglobby';
import { DefinitionError } from '../../errors/usage.errors.js';

const SOURCE = /\.[cm]?[jt]s$/;
const DECLARATION_OR_TEST = /\.(d|spec|test|e2e-spec)\.[cm]?[jt]s$/;
/** Loading the entry file would start a second app, or wait for ever on the one that is starting. */
const ENTRY = /[\\/]main\.[cm]?[jt]s$/;
const SKIPPED_FOLDERS = ['**/node_modules/**', '**/__tests__/**', '**/__mocks__/**'];

/** The files that a scan loads, in a fixed order. Every path that is not an exclusion must match one. */
export async function findSourceFiles(paths: readonly (string | URL)[]): Promise<string[]> {
  const included = new Set<string>();
  const excluded = new Set([entryFile()]);
  for (const path of paths) {
    const text = String(path);
    if (text.startsWith('!')) {
      for (const file of await filesAt(locationOf(text.slice(1)))) excluded.add(file);
      continue;
    }
    const location = locationOf(text);
    const files = await filesAt(location);
    if (files.length === 0) {
      throw new DefinitionError(
        `The scan found no source file at ${text}${location === text ? '' : ` (${location})`}. Build the path from ` +
          '__dirname or import.meta.url, and let a glob match the compiled files too: *.{ts,js}.',
      );
    }
    for (const file of files) included.add(file);
  }
  // Where the compiler writes beside the source, the app runs the output.
  const isCompiled = (file: string): boolean => file.endsWith('ts') && included.has(`${file.slice(0, -2)}js`);
  return [...included].filter((file) => !excluded.has(file) && !isCompiled(file)).sort();
}

/** Resolved as Node resolved it, since `node dist/server` leaves out the extension. */
function entryFile(): string | undefined {
  try {
    return createRequire(process.argv[1]).resolve(process.argv[1]);
  } catch {
    return undefined;
  }
}

function locationOf(path: string): string {
  return path.startsWith('file:') ? fileURLToPath(path) : resolve(path.replaceAll('\\', '/'));
}

async function filesAt(location: string): Promise<string[]> {
  // The part of the path that exists on disk is taken literally, so a folder such as "app (old)" is not read as a glob.
  let base = location;
  let found = await stat(base).catch(() => undefined);
  while (!found && dirname(base) !== base) {
    base = dirname(base);
    found = await stat(base).catch(() => undefined);
  }
  const pattern = relative(base, location).replaceAll('\\', '/') || '**/*';
  const matches = found?.isDirectory()
    ? (await glob(pattern, { cwd: base, absolute: true, ignore: SKIPPED_FOLDERS })).filter((file) => !ENTRY.test(file))
    : [location].filter(() => base === location);
  const sources = matches.filter((file) => SOURCE.test(file) && !DECLARATION_OR_TEST.test(file));
  return Promise.all(sources.map((file) => realpath(file)));
}
