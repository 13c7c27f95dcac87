import assert from 'node:assert/strict';
import { ArteryResource, ArteryVerifier, Select, SelectStream, SelectValue } from '../../dist/esm/index.js';
import { startApp } from '../contenders/artery-app.mjs';
import { start as startArtery } from '../contenders/artery.mjs';
import { decorate, Track } from '../contenders/entities.mjs';
import { EMPTY_LINES, invoiceLines, TRACKS } from '../data.mjs';

const BulkResource = decorate(class BulkResource {}, ArteryResource({ entity: Track }), {
  countOf: SelectValue('select count(*) from track where track_id in (:ids)'),
  repeated: SelectStream('select track.* from generate_series(1, :times::int), track'),
});

/** Artery on its own. Each operation takes a size, checks what it got, and gives the milliseconds that count. */
export async function start(url, { admin }) {
  const artery = await startArtery(url);
  const { app, injected } = await startApp(url, [BulkResource]);
  const [bulk] = injected;

  return {
    'scale-rows': (size) => timeOf(size, async () => (await artery.tracksBetween(1, size)).length),
    'scale-nested': (size) => timeOf(size, async () => (await artery.albumsWithTracks(1, size)).length),
    async 'scale-insert'(size) {
      const lines = invoiceLines(size);
      await admin.query(EMPTY_LINES);
      return timeOf(size, async () => (await artery.insertLines(lines)).length);
    },
    'scale-list'(size) {
      const ids = Array.from({ length: size }, (_, index) => index + 1);
      return timeOf(size, () => bulk.countOf(ids));
    },
    'scale-resources': (size) => timeStartUp(url, declare(size, 1)),
    'scale-statements': (size) => timeStartUp(url, declare(1, size)),
    stream: (size) => readStream(bulk.repeated(size / TRACKS), size),
    async verify(size) {
      // A new app each time, so that nothing it learnt in one check helps the next.
      const fresh = await startApp(url, declare(size / 10, 10), { verify: 'off' });
      try {
        return await timeOf(size, async () => {
          const { checked, problems } = await fresh.app.get(ArteryVerifier).verify();
          assert.deepEqual(problems, []);
          return checked;
        });
      } finally {
        await fresh.app.close();
      }
    },
    async roundTrips(size) {
      const started = performance.now();
      for (let trip = 0; trip < size; trip++) await admin.query('select 1');
      return { ms: performance.now() - started };
    },
    close: () => Promise.all([artery.close(), app.close()]),
  };
}

async function timeOf(expected, run) {
  const started = performance.now();
  const got = await run();
  const ms = performance.now() - started;
  assert.equal(got, expected);
  return { ms };
}

/** New resource classes, no two of whose statements have the same text. */
function declare(resources, statementsEach) {
  return Array.from({ length: resources }, (_, resource) => {
    const members = {};
    for (let member = 0; member < statementsEach; member++) {
      const least = resource * statementsEach + member;
      members[`find${member}`] = Select(`select * from track where album_id = :albumId and milliseconds > ${least}`);
    }
    const named = Object.defineProperty(class {}, 'name', { value: `Resource${resource}` });
    return decorate(named, ArteryResource({ entity: Track }), members);
  });
}

async function timeStartUp(url, resources) {
  const started = performance.now();
  const { app, injected } = await startApp(url, resources, { verify: 'error' });
  const ms = performance.now() - started;
  try {
    assert.notEqual((await injected.at(-1).find0(1)).length, 0);
  } finally {
    await app.close();
  }
  return { ms };
}

/** Memory is what survives a full collection, taken ten times on the way. The collections are not timed. */
async function readStream(stream, size) {
  const started = performance.now();
  let [rows, pausedMs, bytes] = [0, 0, 0];
  for await (const track of stream) {
    if (++rows % (size / 10) !== size / 20) continue;
    assert.ok(track instanceof Track);
    const paused = performance.now();
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    bytes = Math.max(bytes, heapUsed + external);
    pausedMs += performance.now() - paused;
  }
  assert.equal(rows, size);
  return { ms: performance.now() - started - pausedMs, megabytes: bytes / 2 ** 20 };
}
