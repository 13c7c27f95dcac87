import { ACCOUNTS, ALBUMS, BRANCHES, EMPTY_LINES, GENRES, invoiceLines, TELLERS, TPCB, TRACKS } from '../data.mjs';

const ALL = ['pg', 'query', 'repository', 'kysely', 'drizzle', 'postgres', 'artery'];
const DRIVERS = ['pg', 'postgres', 'artery'];

const spread = (call, last) => 1 + ((call * 7919) % last);
const range = (length, last) => (call) => {
  const first = 1 + ((call * length) % last);
  return [first, first + length - 1];
};
const STORED_LINES = 'select * from invoice_line order by invoice_line_id';

const one = {
  name: 'one',
  title: 'One row by key, 1 caller',
  operation: 'trackById',
  input: (call) => [spread(call, TRACKS)],
  rows: 1,
  contenders: [...ALL, 'crud'],
};

const concurrent = {
  ...one,
  name: 'concurrent',
  title: 'One row by key, 64 callers',
  callers: 64,
  contenders: [...ALL, 'pipelined'],
  subject: 'pipelined',
};

const rows = {
  name: 'rows',
  title: '1,000 rows',
  operation: 'tracksBetween',
  input: range(1000, TRACKS),
  rows: 1000,
  contenders: ALL,
};

const nested = {
  name: 'nested',
  title: '100 parents with nested children',
  operation: 'albumsWithTracks',
  input: range(100, ALBUMS),
  rows: 100,
  contenders: ALL,
};

const page = {
  name: 'page',
  title: 'A page with its total, 8 callers',
  operation: 'pageOfGenre',
  warmsSlowly: true,
  input: (call) => [1 + (call % GENRES)],
  rows: 20,
  callers: 8,
  contenders: ALL,
};

const transaction = {
  name: 'transaction',
  title: 'A transaction of update, select and insert, 8 callers',
  operation: 'sell',
  warmsSlowly: true,
  input: (call) => [spread(call, ALBUMS)],
  rows: 1,
  callers: 8,
  schema: 'create table stock (track_id int primary key, sold int not null default 0) with (fillfactor = 50)',
  reset: `${EMPTY_LINES}; truncate stock; insert into stock select generate_series(1, ${ALBUMS}); analyze stock`,
  stored: 'select track_id, sold, unit_price from invoice_line join stock using (track_id) order by track_id',
  contenders: ['pg', 'repository', 'postgres', 'artery', 'prepared'],
};

const tpcb = {
  name: 'tpcb',
  title: "pgbench's TPC-B-like transaction, 8 callers",
  operation: 'transfer',
  input: (call) => [
    { aid: spread(call, ACCOUNTS), tid: randomUpTo(TELLERS), bid: randomUpTo(BRANCHES), delta: (call % 10_001) - 5000 },
  ],
  rows: 1,
  callers: 8,
  schema: TPCB,
  reset: `update pgbench_accounts set abalance = 0 where aid in (select aid from pgbench_history);
    truncate pgbench_history`,
  stored: 'select aid, delta, abalance from pgbench_history join pgbench_accounts using (aid) order by aid',
  contenders: ['pgbench', 'pg', 'query', 'postgres', 'artery', 'prepared'],
};

const batch = (size) => ({
  name: 'batch',
  title: `A batch of ${size.toLocaleString('en-US')} inserts`,
  operation: 'batchOfLines',
  input: () => [invoiceLines(size)],
  reset: EMPTY_LINES,
  resetsEachCall: true,
  stored: STORED_LINES,
  contenders: DRIVERS,
});

const insert = {
  name: 'insert',
  title: 'Insert 10,000 rows',
  operation: 'insertLines',
  // New objects each time, since TypeORM writes the generated ids into them.
  input: () => [invoiceLines(10_000)],
  rows: 10_000,
  reset: EMPTY_LINES,
  resetsEachCall: true,
  stored: STORED_LINES,
  contenders: ALL,
};

const delayed = (work, contenders) => ({
  ...work,
  name: `delay-${work.name}`,
  delayed: true,
  warmsSlowly: false,
  contenders,
});
const alone = (work) => ({ ...work, title: work.title.replace('8 callers', '1 caller'), callers: 1 });
const on = (database, work, contenders) => ({ ...work, name: `${database}-${work.name}`, database, contenders });

export default [
  one,
  concurrent,
  rows,
  nested,
  page,
  transaction,
  tpcb,
  batch(1000),
  insert,
  delayed(concurrent, ['repository', ...DRIVERS, 'pipelined']),
  delayed(alone(page), ['repository', ...DRIVERS]),
  delayed(alone(transaction), ['repository', ...DRIVERS]),
  delayed(batch(100), DRIVERS),
  on('mysql', one, ['mysql2', 'query', 'repository', 'artery', 'crud']),
  on('mysql', rows, ['mysql2', 'query', 'repository', 'artery']),
  on('sqlite', one, ['better-sqlite3', 'query', 'repository', 'artery', 'crud']),
  on('sqlite', rows, ['better-sqlite3', 'query', 'repository', 'artery']),
];

function randomUpTo(last) {
  return 1 + Math.floor(Math.random() * last);
}
