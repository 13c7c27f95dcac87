// Transfers between accounts while sessions are killed, on a PostgreSQL of its own: `npm run soak -- --seed 7`.
// `--url` names an empty PostgreSQL, MySQL or MariaDB database to use instead, on which nothing else is connected.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { runSoak } from '../test/soak/run-soak.mjs';
import { startLocalPostgres } from './local-postgres.mjs';

const MAX_MINUTES = 15;
const MAX_NUMBER = 1_000_000;

const { values } = parseArgs({
  options: {
    transfers: { type: 'string', default: '20000' },
    seed: { type: 'string', default: '1' },
    url: { type: 'string' },
  },
});
const [transfers, seed] = ['transfers', 'seed'].map((name) => {
  const number = Number(values[name]);
  if (Number.isInteger(number) && number >= 1 && number <= MAX_NUMBER) return number;
  throw new Error(`--${name} takes a whole number from 1 to ${MAX_NUMBER}.`);
});

/** Beside `dist`, which something else may be running from. */
async function buildLibrary() {
  const folder = new URL('../node_modules/.cache/artery-soak/', import.meta.url);
  mkdirSync(folder, { recursive: true });
  writeFileSync(new URL('package.json', folder), '{ "type": "module" }\n');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const options = { cwd: new URL('..', import.meta.url), stdio: 'inherit' };
  execFileSync(process.execPath, [tsc, '--noCheck', '--outDir', fileURLToPath(folder)], options);
  return import(new URL('index.js', folder));
}

setTimeout(() => {
  console.error(`The soak did not end in ${MAX_MINUTES} minutes.`);
  process.exit(1);
}, MAX_MINUTES * 60_000).unref();

const artery = await buildLibrary();
const server = values.url ? { url: values.url } : await startLocalPostgres();
const { figures, faults } = await runSoak(artery, { url: server.url, transfers, seed }).finally(server.stop);
console.table(figures);
console.table(faults);
if (Object.values(faults).some((count) => count !== 0)) process.exitCode = 1;
