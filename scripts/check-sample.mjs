// Runs `artery check` on the sample app: it must find nothing, and then each fault that is planted in the tables.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import pg from 'pg';
import ts from 'typescript';
import { startLocalPostgres } from './local-postgres.mjs';

const FAULTS = [
  ['alter table album alter title drop not null', 'AlbumResource.withTracks', 'title'],
  ['alter table track alter milliseconds type numeric', 'AlbumResource.withTracks', 'tracks[].milliseconds'],
  ['alter table track alter name drop not null', 'TrackResource.search', 'name'],
  ['alter table track drop bytes', 'TrackResource', 'bytes'],
  ['alter table invoice_line alter quantity drop not null', 'ReportResource.salesByCountry', 'tracksSold'],
  ['alter table playlist_track rename track_id to song_id', 'PlaylistResource.tracks', undefined],
  ['alter table invoice alter total type float8', 'ReportResource.salesTotal', 'total'],
];

const root = new URL('..', import.meta.url);
const source = readFileSync(new URL('sample-app/src/database/schema.ts', root), 'utf8');
const { SCHEMA } = await import(
  `data:text/javascript,${encodeURIComponent(ts.transpile(source, { target: 'ES2022' }))}`
);

const server = await startLocalPostgres();
const client = new pg.Client(server.url);
try {
  await client.connect();
  await client.query(SCHEMA);
  const clean = check();
  assert.deepEqual({ ...clean, checked: clean.checked > 0 }, { status: 0, checked: true, skipped: [], problems: [] });

  for (const [fault] of FAULTS) await client.query(fault);
  const { status, problems } = check();
  const isFound = ([, statement, property]) =>
    problems.some((each) => each.statement === statement && each.property === property && each.severity === 'error');
  assert.deepEqual({ status, missed: FAULTS.filter((fault) => !isFound(fault)) }, { status: 1, missed: [] });
  console.log(`The sample app passes ${clean.checked} checks, and each of ${FAULTS.length} planted faults is found.`);
} finally {
  await client.end();
  await server.stop();
}

function check() {
  const args = ['check', '-p', 'sample-app', '-d', 'sample-app/src/database/data-source.ts', '--json'];
  const { status, stdout } = spawnSync(process.execPath, ['dist/esm/cli/bin.js', ...args], {
    cwd: root,
    env: { ...process.env, DATABASE_URL: server.url },
    stdio: ['ignore', 'pipe', 'inherit'],
    encoding: 'utf8',
  });
  assert.notEqual(status, 2, 'The command could not check.');
  return { status, ...JSON.parse(stdout) };
}
