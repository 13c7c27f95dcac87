import { readdirSync } from 'node:fs';

/**
 * A comparison. A file in works/ exports one, or a list of them, as its default. Every process of the benchmark loads
 * these files, so import a library inside the contender that needs it, with `await import(...)`.
 *
 * @typedef {object} Work
 * @property {string} name What `--only` calls it.
 * @property {string} title
 * @property {string[] | Record<string, Start>} contenders Files of contenders/, or functions of the work's own.
 * @property {Record<string, string>} [labels] The names in the table, where those of `LABELS` do not fit.
 * @property {string} [subject] The contender that the others are compared with. Default: `'artery'`.
 * @property {string} [operation] The method of each contender that is timed. Default: `'call'`.
 * @property {(call: number) => unknown[]} [input] The arguments of a call.
 * @property {number} [rows] How many rows, or `items`, a call gives.
 * @property {number} [callers] How many call at once. Default: 1.
 * @property {'postgres' | 'mysql' | 'sqlite'} [database] Default: `'postgres'`. Each has the tables of data.mjs.
 * @property {boolean} [delayed] Connects through the relay that adds 1 ms to a round trip.
 * @property {string} [schema] SQL that makes more tables. It runs once, however many works name it.
 * @property {string} [reset] SQL that undoes the writes, before each round. It is not timed.
 * @property {boolean} [resetsEachCall] Runs `reset` before each call.
 * @property {string} [stored] A select of what the calls wrote, which must be the same for all contenders.
 * @property {boolean} [warmsSlowly] It runs much code that earlier works have not, so its warm-up is longer.
 * @property {boolean} [isCommand] A call takes seconds: there is no warm-up, and the table gives its time.
 *
 * @typedef {(url: string, tools: { admin: { query(text: string): Promise<unknown> } }) => Promise<object>} Start
 *   Gives an object with the `operation` and `close()`.
 */

const LABELS = {
  pgbench: '`pgbench -M prepared`',
  pg: 'bare pg',
  mysql2: 'mysql2 `execute`',
  'better-sqlite3': 'bare better-sqlite3',
  query: '`DataSource.query`',
  repository: 'TypeORM repository',
  kysely: 'Kysely',
  drizzle: 'Drizzle',
  postgres: 'postgres.js',
  artery: 'Artery',
  crud: 'Artery, `findById`',
  pipelined: 'Artery, `pipeline: true`',
  prepared: "Artery, `prepare: 'always'`",
  baseline: 'Artery, the baseline',
};

const folder = new URL('works/', import.meta.url);
const files = readdirSync(folder).filter((file) => file.endsWith('.mjs'));
const modules = await Promise.all(files.sort().map((file) => import(new URL(file, folder))));

/** @type {Record<string, Work>} */
export const WORKS = {};
for (const work of modules.flatMap((module) => module.default)) {
  if (work.name in WORKS) throw new Error(`Two works in bench/works are named "${work.name}".`);
  const { contenders } = work;
  WORKS[work.name] = {
    subject: 'artery',
    operation: 'call',
    input: () => [],
    callers: 1,
    database: 'postgres',
    ...work,
    labels: { ...LABELS, ...work.labels },
    contenders: Array.isArray(contenders) ? contenders : Object.keys(contenders),
    starts: Array.isArray(contenders) ? {} : contenders,
  };
}

export const CONTENDER_NAMES = [...new Set(Object.values(WORKS).flatMap((work) => work.contenders))];
