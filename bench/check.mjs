// Times `artery check` beside `tsc --noEmit`, on a generated project of 1,000 statements.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { startLocalPostgres } from '../scripts/local-postgres.mjs';

const RESOURCES = 100;
const ROUNDS = 5;
const ALLOWED_SECONDS = 5;

const root = fileURLToPath(new URL('..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'artery-bench-check-'));
const server = await startLocalPostgres();
try {
  await createTables();
  writeProject();
  const times = { tsc: [], check: [] };
  for (let round = 0; round < ROUNDS; round++) {
    times.tsc.push(time('node_modules/typescript/bin/tsc', ['--noEmit'], /^$/));
    const clean = new RegExp(`^Checked ${RESOURCES * 11}: 0 errors, 0 warnings, 0 skipped`);
    times.check.push(time('dist/esm/cli/bin.js', ['check', '-d', 'src/data-source.ts'], clean));
  }
  const [tsc, check] = [times.tsc, times.check].map((all) => all.toSorted((a, b) => a - b)[Math.floor(ROUNDS / 2)]);
  console.log(`${RESOURCES * 10} statements and ${RESOURCES} entities, the median of ${ROUNDS} rounds:`);
  console.log(
    `tsc --noEmit ${tsc.toFixed(1)} s, artery check ${check.toFixed(1)} s: ${(check - tsc).toFixed(1)} s more.`,
  );
  console.log(`${cpus().length} x ${cpus()[0].model}, load ${loadavg()[0].toFixed(1)}, Node ${process.version}`);
  if (check - tsc > ALLOWED_SECONDS) process.exitCode = 1;
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}

function time(script, args, expected) {
  const started = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, [join(root, script), ...args], {
    cwd: folder,
    encoding: 'utf8',
  });
  if (!expected.test(stdout + stderr)) throw new Error(`${script} printed:\n${(stdout + stderr).slice(0, 2000)}`);
  return (performance.now() - started) / 1000;
}

async function createTables() {
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query('create table owner (id int primary key, name text not null, phone text)');
  for (let n = 0; n < RESOURCES; n++) {
    await client.query(`create table item${n} (id serial primary key, owner_id int references owner, name text not null,
      price numeric not null, note text, made_at timestamptz not null default now())`);
  }
  await client.end();
}

function write(path, text) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), text);
}

function writeProject() {
  write('package.json', '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  const packages = readdirSync(join(root, 'node_modules')).map((name) => [name, join(root, 'node_modules', name)]);
  for (const [name, path] of new Map([...packages, ['nestjs-artery', root]])) {
    symlinkSync(path, join(folder, 'node_modules', name), 'junction');
  }
  const compilerOptions = { rootDir: 'src', outDir: 'dist', declaration: false };
  write('tsconfig.json', JSON.stringify({ extends: join(root, 'tsconfig.json'), compilerOptions, include: ['src'] }));
  const options = JSON.stringify({ type: 'postgres', url: server.url });
  write('src/data-source.ts', `import { DataSource } from 'typeorm';\nexport default new DataSource(${options});`);
  for (let n = 0; n < RESOURCES; n++) write(`src/item${n}.resource.ts`, resource(`item${n}`, `Item${n}`));
}

function resource(table, Entity) {
  return `
import { ArteryResource, CrudResource, Delete, Insert, Select, SelectOne, SelectPage, SelectValue, Update } from 'nestjs-artery';
import { sql, type Page, type PageRequest } from 'nestjs-artery';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('${table}')
export class ${Entity} {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column('numeric') price!: string;
  @Column('text', { nullable: true }) note!: string | null;
}

interface Filter { name?: string; ownerId?: number }

@ArteryResource({ entity: ${Entity} })
export class ${Entity}Resource extends CrudResource<${Entity}> {
  @Select('select * from ${table} where owner_id = :id order by id')
  ofOwner!: (id: number) => Promise<${Entity}[]>;
  @SelectOne('select i.name, o.name as owner from ${table} i left join owner o on o.id = i.owner_id where i.id = :id', { as: Object })
  withOwner!: (id: number) => Promise<{ name: string; owner: string | null } | null>;
  @Select('select o.id, i.id as "items[].id", i.price as "items[].price" from owner o left join ${table} i on i.owner_id = o.id', { as: Object })
  byOwner!: () => Promise<{ id: number; items: { id: number; price: string }[] }[]>;
  @Select('select owner_id, count(*) as n, sum(price) as total from ${table} group by owner_id', { as: Object })
  totals!: () => Promise<{ ownerId: number | null; n: number; total: string }[]>;
  @SelectValue('select count(*) from ${table} where made_at >= :since')
  countSince!: (since: Date) => Promise<number>;
  @SelectPage('select * from ${table} order by id', { sortable: ['name'] })
  page!: (request?: PageRequest) => Promise<Page<${Entity}>>;
  @Select((f: Filter) => sql\`select * from ${table} \${sql.where(sql.optional\`name = \${f.name}\`, sql.optional\`owner_id = \${f.ownerId}\`)}\`)
  search!: (filter: Filter) => Promise<${Entity}[]>;
  @Insert('insert into ${table} (name, price) values (:name, :price) returning id', { returning: 'value' })
  add!: (item: { name: string; price: string }) => Promise<number>;
  @Update('update ${table} set note = :note where id in (:ids)')
  annotate!: (change: { ids: number[]; note: string | null }) => Promise<number>;
  @Delete('delete from ${table} where owner_id = :id')
  clear!: (id: number) => Promise<number>;
}
`;
}
