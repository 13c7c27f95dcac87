import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const here = new URL('.', import.meta.url);
const root = new URL('..', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, here), 'utf8'));
const run = (command, cwd) => execSync(command, { cwd, stdio: ['ignore', 2, 2] });

/** The installed version of a peer, or of a package of the folder above. */
export function versionOf(name) {
  const path = ['.', '..'].map((folder) => `${folder}/node_modules/${name}/package.json`).find(exists);
  return path && readJson(path).version;
}

export function installPeers() {
  const { packages } = readJson('package-lock.json');
  const isLocked = (name) => versionOf(name) === packages[`node_modules/${name}`].version;
  if (!Object.keys(packages[''].dependencies).every(isLocked)) run('npm ci', here);
  if (exists('node_modules/pg'))
    throw new Error('bench/node_modules has its own pg: remove it, so that all share one.');
}

export const buildLibrary = () => run('npm run --silent build', root);

function exists(path) {
  return existsSync(new URL(path, here));
}
