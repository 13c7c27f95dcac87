// Runs `artery check` from the installed package, in each kind of project and on the ends of the compiler's range.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { locked } from './checkout.mjs';
import { check } from './checks.mjs';
import { Project } from './project.mjs';
import { compilerOptions, nest10, nest11, nest12 } from './stacks.mjs';

const FILES = {
  'src/data-source.ts': `import { DataSource } from 'typeorm';
    export const source = new DataSource({
      type: 'postgres', url: process.env.DATABASE_URL, entities: ['dist/**/*.entity.js'], dropSchema: true,
    });`,
  'src/shop/item.entity.ts': `import { Column, Entity, PrimaryColumn } from 'typeorm';
    @Entity('item') export class Item { @PrimaryColumn() id!: number; @Column() name!: string; }`,
  'src/shop/item.resource.ts': `import { ArteryResource, CrudResource, Select, sql } from 'nestjs-artery';
    import { Item } from '@shop/item.entity.js';
    @ArteryResource({ entity: Item })
    export class ItemResource extends CrudResource<Item> {
      @Select((id: number) => sql\`select price from item where id = \${id}\`, { as: Object })
      prices!: (id: number) => Promise<{ price: number }[]>;
    }`,
};

export async function checkCommand(source, url) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query('create table item (id int primary key, name text not null, price numeric)');
  await client.end();

  for (const [stack, compiler] of [
    [nest10, { typescript: '5.4.5' }],
    [nest11, locked('typescript')],
    [{ ...nest11, type: 'module' }, { typescript: '5.4.5' }],
    [nest12, locked('typescript')],
  ]) {
    await check(`artery check on ${stack.name}, ${stack.type}, TypeScript ${compiler.typescript}`, async () => {
      const project = await install(`command-${stack.name}-${stack.type}`, stack, source, compiler);
      const artery = (...args) => run(project, url, ...args);
      assert.match(await artery().catch(({ message }) => message), /ended with 1:.*price is declared number.*1 error/s);
      assert.match(await artery('--fix'), /Checked 2: 0 errors, 0 warnings, 0 skipped\. Rewrote 1 type/);
      assert.match(readFileSync(join(project.folder, 'src/shop/item.resource.ts'), 'utf8'), /price: string \| null/);
      if (stack.type === 'commonjs') await assertLibraryIsLight(project);
    });
  }

  await check('artery check refuses a compiler that it cannot use', async () => {
    const project = await install('command-old-compiler', nest11, source, { typescript: '5.3.3' });
    await assert.rejects(
      run(project, url),
      /ended with 2:\nartery: The check needs .* TypeScript 5\.3\.3 does not have/,
    );
  });
}

async function install(name, stack, source, compiler) {
  const project = new Project(name);
  const dependencies = { 'nestjs-artery': source, ...stack.framework, ...compiler, pg: stack.drivers.pg };
  await project.install({ type: stack.type, dependencies: { ...dependencies, ...locked('@types/node') } });
  const paths = { '@shop/*': ['./src/shop/*'] };
  project.write('tsconfig.json', { compilerOptions: { ...compilerOptions(stack), paths }, include: ['src'] });
  for (const [path, text] of Object.entries(FILES)) project.write(path, text);
  return project;
}

function run(project, url, ...args) {
  const bin = join(project.folder, 'node_modules/.bin/artery');
  return project.run(bin, ['check', '-d', 'src/data-source.ts', ...args], { DATABASE_URL: url });
}

async function assertLibraryIsLight(project) {
  const script = "require('nestjs-artery'); require('nestjs-artery/testing'); Object.keys(require.cache).join('\\n')";
  const loaded = await project.node(['--print', script]);
  assert.match(loaded, /nestjs-artery.dist.cjs.index\.js/);
  assert.doesNotMatch(loaded, /node_modules.(typescript|libpg-query)\b/);
}
