import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startLocalPostgres } from '../scripts/local-postgres.mjs';
import { connectAdmin } from './admin.mjs';
import { schemaFor } from './data.mjs';

const VERSION = { postgres: 'show server_version', mysql: 'select version()', sqlite: 'select sqlite_version()' };
const ANALYZE = { postgres: 'vacuum analyze', mysql: 'analyze table album, track', sqlite: 'analyze' };
const NAMES = { postgres: 'PostgreSQL', mysql: 'MySQL', sqlite: 'SQLite' };

/** Starts and fills each database when a work first needs it. `close` removes them all. */
export class Databases {
  /** The name and version of each that was used. */
  versions = [];
  #opened = new Map();
  #schemas = new Set();
  #cleanUps = [];
  #delayedUrl;

  /** Gives `{ url, admin }`, or `{ missing }` with the reason why there is no such database. */
  async open(kind) {
    if (!this.#opened.has(kind)) this.#opened.set(kind, await this.#fill(kind));
    return this.#opened.get(kind);
  }

  /** Makes the work's own tables. Gives the `url` for its contenders, and an `adminUrl` that has no delay. */
  async prepare({ database, schema, delayed }) {
    const { url, admin } = await this.open(database);
    if (schema && !this.#schemas.has(database + schema)) {
      this.#schemas.add(database + schema);
      await admin.query(schema);
      await admin.query(ANALYZE[database]);
    }
    if (delayed && database !== 'postgres') throw new Error('Only a work on PostgreSQL can be delayed.');
    return { adminUrl: url, url: delayed ? (this.#delayedUrl ??= await this.#startRelay(url)) : url };
  }

  async close() {
    for (const cleanUp of this.#cleanUps.reverse()) await cleanUp();
  }

  async #fill(kind) {
    if (kind === 'mysql' && !process.env.MYSQL_URL) {
      return { missing: 'MYSQL_URL is not set. `scripts/with-servers mysql-8.4 -- npm run bench` starts a server.' };
    }
    const url = await this.#create(kind);
    const admin = await connectAdmin(url);
    this.#cleanUps.push(() => admin.end());
    await admin.query(schemaFor(kind));
    await admin.query(ANALYZE[kind]);
    this.versions.push(`${NAMES[kind]} ${Object.values((await admin.rows(VERSION[kind]))[0])[0]}`);
    return { url, admin };
  }

  async #create(kind) {
    if (kind === 'postgres') {
      const { url, stop } = await startLocalPostgres();
      this.#cleanUps.push(stop);
      return url;
    }
    if (kind === 'sqlite') {
      const folder = await mkdtemp(join(tmpdir(), 'artery-bench-'));
      this.#cleanUps.push(() => rm(folder, { recursive: true }));
      return join(folder, 'bench.sqlite');
    }
    const name = `artery_bench_${randomBytes(4).toString('hex')}`;
    const server = await connectAdmin(process.env.MYSQL_URL);
    this.#cleanUps.push(() => server.query(`drop database if exists ${name}`).finally(() => server.end()));
    await server.query(`create database ${name}`);
    return Object.assign(new URL(process.env.MYSQL_URL), { pathname: name }).href;
  }

  async #startRelay(url) {
    const { hostname, port } = new URL(url);
    const relay = fork(new URL('./relay.mjs', import.meta.url), [hostname, port]);
    this.#cleanUps.push(() => relay.kill());
    const [relayPort] = await once(relay, 'message');
    return Object.assign(new URL(url), { port: relayPort }).href;
  }
}
