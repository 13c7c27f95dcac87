import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { workspace } from './checks.mjs';
import { run } from './run.mjs';

export const checkout = fileURLToPath(new URL('../..', import.meta.url));

export function installedVersion(name, project = checkout) {
  return JSON.parse(readFileSync(join(project, 'node_modules', name, 'package.json'), 'utf8')).version;
}

/** The named packages, at the versions of the lock file. */
export function locked(...names) {
  return Object.fromEntries(names.map((name) => [name, installedVersion(name)]));
}

/** Builds the package as `npm publish` would, and gives the tarball's path. */
export async function pack() {
  const folder = join(workspace, 'packed');
  mkdirSync(folder);
  await run('npm', ['pack', '--pack-destination', folder], { cwd: checkout });
  return join(folder, readdirSync(folder)[0]);
}

/**
 * Offers the checkout's better-sqlite3 binary to that package's installer as its prebuilt one. An install then goes as
 * on most users' machines, with no download and no compiler. Gives the variables that make the offer.
 */
export async function offerPrebuiltSqlite() {
  const folder = join(workspace, 'prebuilds');
  const build = `node-v${process.versions.modules}-${process.platform}-${process.arch}`;
  const archive = join(folder, `better-sqlite3-v${installedVersion('better-sqlite3')}-${build}.tar.gz`);
  mkdirSync(folder, { recursive: true });
  await run('tar', ['-czf', archive, 'build/Release/better_sqlite3.node'], {
    cwd: join(checkout, 'node_modules/better-sqlite3'),
  });
  return { npm_config_better_sqlite3_local_prebuilds: folder };
}
