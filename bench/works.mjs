import { EMPTY_LINES, GENRES, invoiceLines, TRACKS, TRACKS_AN_ALBUM } from './data.mjs';

/** Each is the file of that name in contenders/. */
export const CONTENDERS = {
  pg: 'bare pg',
  query: 'DataSource.query',
  repository: 'TypeORM repository',
  kysely: 'Kysely',
  drizzle: 'Drizzle',
  postgres: 'postgres.js',
  artery: 'Artery',
  pipelined: 'Artery, pipeline: true',
};

const onDefaults = Object.keys(CONTENDERS).filter((name) => name !== 'pipelined');
const trackId = (call) => [1 + ((call * 7919) % TRACKS)];
const range = (length, last) => (call) => {
  const first = 1 + ((call * length) % last);
  return [first, first + length - 1];
};

/**
 * The comparisons. Every contender has a method named `operation`, which takes `input(call)` and gives `rows` rows.
 * `targets` are the least ratios of the `subject`'s calls a second to those of a peer.
 */
export const WORKS = {
  one: {
    title: 'One row by key, 1 caller',
    operation: 'trackById',
    input: trackId,
    rows: 1,
    targets: { pg: 0.95, repository: 2.5 },
  },
  concurrent: {
    title: 'One row by key, 64 callers',
    operation: 'trackById',
    input: trackId,
    rows: 1,
    callers: 64,
    contenders: Object.keys(CONTENDERS),
    subject: 'pipelined',
    targets: { pg: 3, postgres: 1 },
  },
  rows: {
    title: '1,000 rows',
    operation: 'tracksBetween',
    input: range(1000, TRACKS),
    rows: 1000,
    targets: { pg: 1.1, repository: 1.6 },
  },
  insert: {
    title: 'Insert 10,000 rows',
    operation: 'insertLines',
    // New objects each time, since TypeORM writes the generated ids into them.
    input: () => [invoiceLines(10_000)],
    rows: 10_000,
    beforeEachCall: EMPTY_LINES,
    stored: 'select * from invoice_line order by invoice_line_id',
    targets: { repository: 4 },
  },
  page: {
    title: 'A page with its total',
    operation: 'pageOfGenre',
    input: (call) => [1 + (call % GENRES)],
    rows: 20,
    targets: { repository: 2 },
  },
  nested: {
    title: '100 parents with nested children',
    operation: 'albumsWithTracks',
    input: range(100, TRACKS / TRACKS_AN_ALBUM),
    rows: 100,
    targets: { repository: 2 },
  },
};

for (const work of Object.values(WORKS)) {
  work.callers ??= 1;
  work.contenders ??= onDefaults;
  work.subject ??= 'artery';
}

/** Artery against itself, at `size` and at ten times that. Each is a method of scaling/operations.mjs. */
export const SCALINGS = {
  'scale-rows': { title: 'Rows read', size: 2000 },
  'scale-nested': { title: 'Parents with nested children', size: 200 },
  'scale-insert': { title: 'Rows inserted', size: 2000 },
  'scale-list': { title: 'Values in an `in` list', size: 2000 },
  'scale-resources': { title: 'Resources at start-up', size: 200 },
  'scale-statements': { title: 'Statements at start-up', size: 200 },
};

export const SCALING_TARGET = 12;
export const STREAM = { size: 100_000, heapLimitMb: 128, memoryTarget: 1.25 };
export const VERIFY = { size: 1000, target: 2 };

export const WORK_NAMES = [...Object.keys(WORKS), ...Object.keys(SCALINGS), 'stream', 'verify'];
