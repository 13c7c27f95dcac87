// Runs `npm start` in a fresh clone of the last commit, as a newcomer does.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { checkout, offerPrebuiltSqlite } from './checkout.mjs';
import { check, workspace } from './checks.mjs';
import { environment, run } from './run.mjs';

const START_PATIENCE_MS = 10 * 60_000;
const STOP_PATIENCE_MS = 60_000;

const clone = join(workspace, 'clone');
const temporary = join(workspace, 'tmp');
await run('git', ['clone', '--quiet', checkout, clone]);
mkdirSync(temporary);
// Under root, PostgreSQL runs as another user, who has to reach its folder.
for (const folder of [workspace, temporary]) chmodSync(folder, 0o755);

const asNewcomer = {
  ...(await offerPrebuiltSqlite()),
  ...{ DATABASE_URL: '', POSTGRES_URL: '', MYSQL_URL: '', MARIADB_URL: '' },
  ...{ CHINOOK_DIR: '', ARTERY_TEST_REQUIRE_ALL: '', ARTERY_TEST_TARGETS: '' },
  PORT: '0',
  TMPDIR: temporary,
  npm_config_prefer_offline: 'true',
};

// A process group of its own, since Ctrl-C goes to a whole group.
const npm = spawn('npm', ['start'], {
  cwd: clone,
  env: environment(asNewcomer),
  detached: true,
  stdio: ['ignore', 'pipe', 'pipe'],
});
let output = '';
let closed = false;
for (const stream of [npm.stdout, npm.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
npm.on('close', () => (closed = true));
process.prependListener('exit', () => closed || process.kill(-npm.pid, 'SIGKILL'));

const started = await check('npm start installs, builds and prints a URL that answers', async () => {
  const printedUrl = () => /http:\/\/127\.0\.0\.1:\d+\/albums\/1/.exec(output)?.[0];
  await until(() => closed || printedUrl(), START_PATIENCE_MS);
  assert.ok(printedUrl(), output);

  const album = await fetch(printedUrl());
  assert.equal(album.status, 200);
  assert.ok((await album.json()).tracks.length > 0);
  assert.equal((await fetch(new URL('/docs', printedUrl()))).status, 200);
});
if (!started) process.exit();

await check('Ctrl-C stops its PostgreSQL and removes the files', async () => {
  const [folder] = serverFolders();
  const port = Number(readFileSync(join(temporary, folder, 'data/postmaster.pid'), 'utf8').split('\n')[3]);
  assert.equal(await listens(port), true);

  process.kill(-npm.pid, 'SIGINT');
  await until(() => closed, STOP_PATIENCE_MS);

  assert.equal(await listens(port), false);
  assert.deepEqual(serverFolders(), []);
});

await check('npm test runs on a prebuilt better-sqlite3, with no MySQL, MariaDB or Chinook data', async () => {
  assert.ok(!existsSync(join(clone, 'node_modules/better-sqlite3/build/Makefile')), 'better-sqlite3 was compiled');
  const report = await run('npm', ['test', '--', 'test/dialect/sqlite.spec.ts'], { cwd: clone, env: asNewcomer });
  assert.match(report, /MySQL tests are skipped/);
  assert.match(report, /MariaDB tests are skipped/);
  assert.match(report, /Tests: +\d+ passed/);
});
process.exit();

function serverFolders() {
  return readdirSync(temporary).filter((name) => name.startsWith('artery-postgres-'));
}

function listens(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}

async function until(condition, patienceMs) {
  for (const deadline = Date.now() + patienceMs; !condition(); await setTimeout(50)) {
    assert.ok(Date.now() < deadline, `npm start is stuck:\n${output}`);
  }
}
