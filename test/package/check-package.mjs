// Installs the package as its users do, and runs the README's example. The git install takes the last commit.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { startLocalPostgres } from '../../scripts/local-postgres.mjs';
import { readMarkdown } from '../../scripts/markdown.mjs';
import { checkCommand } from './check-command.mjs';
import { checkout, locked, offerPrebuiltSqlite, pack } from './checkout.mjs';
import { check } from './checks.mjs';
import { Project } from './project.mjs';
import { run } from './run.mjs';
import { compilerOptions, nest11, nest12 } from './stacks.mjs';

const DRIVERS = ['pg', 'mysql2', 'better-sqlite3'];
// Vitest 4 replaced the module loader that a scan uses.
const VITEST_VERSIONS = ['3.2.7', '4.1.12'];

const example = readMarkdown(join(checkout, 'README.md')).blocks.find(({ language }) => language === 'ts').code;
const tarball = await pack();
const commit = (await run('git', ['rev-parse', 'HEAD'], { cwd: checkout })).trim();
const sources = { pack: `file:${tarball}`, git: `git+${pathToFileURL(checkout).href.replace(/\/$/, '')}#${commit}` };
const prebuilt = await offerPrebuiltSqlite();
const server = await startLocalPostgres();

await check('publint', () => runTool('publint', ['run', tarball, '--strict']));
await check('attw', () => runTool('attw', [tarball]));

for (const [way, source] of Object.entries(sources)) {
  await check(`from ${way}: the README's example and each entry point on Nest 12, as ESM`, async () => {
    const project = await installExample(`esm-${way}`, nest12, source, locked('@nestjs/swagger'));
    project.copyFromCheckout('test/package/fixtures/readme-example.main.ts', 'src/main.ts');
    await project.tsc();
    // Nothing else may be printed: a warning would be a statement that failed its verification.
    assert.equal(await project.node(['dist/main.js'], await emptyDatabase()), 'The example ran.\n');
    await useEntryPoints(project);
  });

  await check(
    `from ${way}: the README's example and each entry point on Nest 11, as CommonJS under ts-jest`,
    async () => {
      const tools = { '@nestjs/swagger': '11.4.8', ...locked('jest', 'ts-jest', '@jest/globals') };
      const project = await installExample(`cjs-${way}`, nest11, source, tools);
      project.copyFromCheckout('test/package/fixtures/readme-example.test.ts', 'src/example.test.ts');
      project.write('jest.config.json', { preset: 'ts-jest', moduleNameMapper: { '^(\\./[\\w-]+)\\.js$': '$1' } });
      assert.match(await project.node(['node_modules/jest/bin/jest.js'], await emptyDatabase()), /Tests: +2 passed/);
      await useEntryPoints(project);
    },
  );
}

await check('an app on SQLite runs without the other drivers', async () => {
  const project = await installApp('sqlite', nest12, sources.pack, locked('better-sqlite3'));
  project.copyFromCheckout('test/package/fixtures/one-resource.ts', 'src/main.ts');
  await project.tsc();
  const env = { TYPEORM_OPTIONS: JSON.stringify({ type: 'better-sqlite3', database: ':memory:' }) };
  assert.match(await project.node(['dist/main.js'], env), /^The resource ran/);
  await checkDeclarations(project);
});

for (const vitest of VITEST_VERSIONS) {
  await check(`a scan under Vitest ${vitest}`, async () => {
    const project = await installApp(`vitest-${vitest}`, nest12, sources.pack, { ...locked('better-sqlite3'), vitest });
    project.copyFromCheckout('test/package/fixtures/vitest-app', 'src');
    // A scan has to work whether Node or Vitest loads the package.
    for (const inline of [[], ['nestjs-artery']]) {
      project.write(
        'vitest.config.js',
        `export default ${JSON.stringify({ test: { server: { deps: { inline } } } })};`,
      );
      assert.match(await project.node(['node_modules/vitest/vitest.mjs', 'run'], { NO_COLOR: '1' }), /Tests +1 passed/);
    }
  });
}

await checkCommand(sources.pack, server.url);

await server.stop();

async function runTool(name, args) {
  await run(join(checkout, 'node_modules/.bin', name), args, { cwd: checkout });
}

async function installApp(name, stack, source, packages) {
  const project = new Project(name);
  const dependencies = { 'nestjs-artery': source, ...stack.framework, ...stack.compiler, ...locked('@types/node') };
  await project.install({ type: stack.type, dependencies: { ...dependencies, ...packages } }, { env: prebuilt });
  project.write('tsconfig.json', { compilerOptions: compilerOptions(stack), include: ['src'] });
  assert.deepEqual(
    DRIVERS.filter((driver) => project.has(driver)),
    DRIVERS.filter((driver) => driver in packages),
  );
  return project;
}

async function installExample(name, stack, source, tools) {
  const project = await installApp(name, stack, source, {
    ...locked('pg', 'class-transformer', 'class-validator'),
    ...tools,
  });
  project.write('src/example.ts', example);
  project.copyFromCheckout('test/package/fixtures/use-readme-example.ts', 'src/use-readme-example.ts');
  return project;
}

async function useEntryPoints(project) {
  project.copyFromCheckout('test/package/fixtures/entry-points.ts', 'src/main.ts');
  await project.tsc();
  assert.equal(await project.node(['dist/main.js']), 'Each entry point works.\n');
  assert.match(await project.node(['node_modules/.bin/artery', '--help']), /artery check/);
}

/** Under skipLibCheck, a type that comes from a driver which the app lacks would silently be `any`. */
async function checkDeclarations(project) {
  const imports = ['', '/http', '/testing'].map((entry) => `import 'nestjs-artery${entry}';\n`);
  project.write('src/main.ts', imports.join(''));
  const report = await project.tsc('--noEmit', '--skipLibCheck', 'false').catch((error) => error.message);
  assert.doesNotMatch(report, /^(src|node_modules\/nestjs-artery)\/.*error|^error/m);
}

async function emptyDatabase() {
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query('drop table if exists track').finally(() => client.end());
  return { DATABASE_URL: server.url };
}
