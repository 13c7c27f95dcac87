// Times `artery check` beside `tsc --noEmit`, on a generated project of 1,000 statements and 100 entities.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const RESOURCES = 100;
const NUMBERS = Array.from({ length: RESOURCES }, (_, n) => n);
const CLEAN = new RegExp(`^Checked ${RESOURCES * 11}: 0 errors, 0 warnings, 0 skipped`);
const root = fileURLToPath(new URL('../..', import.meta.url));

const table = (n) => `create table item${n} (id serial primary key, owner_id int references owner, name text not null,
  price numeric not null, note text, made_at timestamptz not null default now());`;

export default {
  name: 'check',
  title: 'Check 1,000 statements',
  isCommand: true,
  schema: `create table owner (id int primary key, name text not null); ${NUMBERS.map(table).join('\n')}`,
  labels: { tsc: '`tsc --noEmit`', artery: '`artery check`' },
  contenders: {
    tsc: async (url) => command(url, 'node_modules/typescript/bin/tsc', ['--noEmit'], /^$/),
    artery: async (url) => command(url, 'dist/esm/cli/bin.js', ['check', '-d', 'src/data-source.ts'], CLEAN),
  },
};

function command(url, script, args, expected) {
  const cwd = writeProject(url);
  return {
    async call() {
      const { stdout, stderr } = spawnSync(process.execPath, [join(root, script), ...args], { cwd, encoding: 'utf8' });
      if (!expected.test(stdout + stderr)) throw new Error(`${script} printed:\n${(stdout + stderr).slice(0, 2000)}`);
    },
    close: async () => rmSync(cwd, { recursive: true, force: true }),
  };
}

function writeProject(url) {
  const folder = mkdtempSync(join(tmpdir(), 'artery-bench-check-'));
  const write = (path, text) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  };
  write('package.json', '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  const packages = readdirSync(join(root, 'node_modules')).map((name) => [name, join(root, 'node_modules', name)]);
  for (const [name, path] of new Map([...packages, ['nestjs-artery', root]])) {
    symlinkSync(path, join(folder, 'node_modules', name), 'junction');
  }
  const compilerOptions = { rootDir: 'src', outDir: 'dist', declaration: false };
  write('tsconfig.json', JSON.stringify({ extends: join(root, 'tsconfig.json'), compilerOptions, include: ['src'] }));
  const options = JSON.stringify({ type: 'postgres', url });
  write('src/data-source.ts', `import { DataSource } from 'typeorm';\nexport default new DataSource(${options});`);
  for (const n of NUMBERS) write(`src/item${n}.resource.ts`, resource(`item${n}`, `Item${n}`));
  return folder;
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
