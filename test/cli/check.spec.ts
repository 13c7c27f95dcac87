import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { connectDirectly, runDirectly } from '../support/direct-connection.js';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/targets.js';
import { createTestDatabase, type TestDatabase } from '../support/test-database.js';
import { casesOf, ENTITIES, resourceOf, schemaOf } from './declarations.fixture.js';
import { type JsonReport, type Project, Workspace } from './project.fixture.js';

// Each run of the command compiles a project, so that one run serves many expectations.
const PATIENCE_MS = 300_000;

let workspace: Workspace;
beforeAll(async () => void (workspace = await Workspace.create()), PATIENCE_MS);
afterAll(() => workspace.remove());

describeOn([postgres, mysql, mariadb, sqlite], 'artery check', (target) => {
  const cases = casesOf(target);
  const source = resourceOf(cases);
  let database: TestDatabase;
  let report: JsonReport & { code: number };
  const findingsOf = (name: string): string[] =>
    report.problems
      .filter(({ statement }) => statement === name)
      .map(({ severity, property = '', message }) => `${severity} ${property}: ${message}`);

  beforeAll(async () => {
    database = await createTestDatabase(target);
    await runDirectly(database.options, schemaOf(target));
    const files = { 'src/shop.entity.ts': ENTITIES, 'src/shop.resource.ts': source };
    // The findings are the same in a project that does not check for null itself.
    const project = await workspace.project(target.label, database.options, files, { strict: target !== mariadb });
    report = await project.report();
  }, PATIENCE_MS);
  afterAll(() => database.drop());

  it.each(cases.map(([name, , , ...findings]) => ({ name, findings })))('judges $name', ({ name, findings }) => {
    expect(findingsOf(`Shop.${name}`)).toEqual(findings.map((finding) => expect.stringMatching(finding)));
  });

  it('compares each entity with its table', () => {
    expect(findingsOf('Buyers')).toEqual([]);
    expect(findingsOf('Sales')).toEqual([
      expect.stringMatching(/^error weight: .*which sale does not have/),
      expect.stringMatching(/^error total: .*after its transformer, gives a string/),
      expect.stringMatching(/^error note: .*sale\.note is nullable/),
    ]);
  });

  it('points at the declaration, counts, lists what it skipped, and exits with 1', () => {
    const line = source.split('\n').findIndex((text) => text.startsWith('  decimal!')) + 1;
    const problem = report.problems.find(({ statement }) => statement === 'Shop.decimal');
    expect(problem).toMatchObject({ file: join('src', 'shop.resource.ts'), line });
    expect(report.skipped.filter(({ statement }) => statement !== 'Shop.call')).toEqual([
      { statement: 'Shop.pasted', reason: expect.stringContaining('examples') },
      { statement: 'Shop.unverified', reason: 'verify: false' },
    ]);
    expect(report).toMatchObject({ code: 1, checked: cases.length - 2 + ['Buyer', 'Sale'].length });
  });

  it('changes no data and no schema, although the DataSource has dropSchema and initialises itself', async () => {
    const connection = await connectDirectly(database.options);
    const rows = await connection.query('select name from buyer').finally(() => connection.close());
    expect(rows).toEqual([{ name: 'Ann' }]);
  });
});

describeOn([sqlite], 'the command', () => {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await createTestDatabase(sqlite);
    await runDirectly(database.options, schemaOf(sqlite));
  });
  afterAll(() => database.drop());

  const resource = (members: string): string =>
    `import { ArteryResource, Select, SelectOne, SelectValues } from 'nestjs-artery';\n${members}`;
  const ONE_MEMBER = resource(`@ArteryResource()
export class Shop {
  @Select('select phone from buyer') phones!: () => Promise<{ phone: string }[]>;
}`);

  describe('--fix', () => {
    /** `«a→b»` is a before the fix, and b after it. */
    const marked = `\uFEFF${resource(`import { ArteryModule } from 'nestjs-artery';
ArteryModule.forRoot({ bigint: 'bigint' });
interface Own {   total: «number→string»; /* é 😀 */ note: string«→ | null» }
interface Shared { phone: string }
@ArteryResource()
export class Shop {
  @Select('select total, note from sale') own!: () => Promise<Own[]>;
  @Select('select phone from buyer') first!: () => Promise<Shared[]>;
  @Select('select phone from buyer') second!: () => Promise<Shared[]>;
  @Select('select phone from buyer') relied!: () => Promise<{ phone: string }[]>;
  @SelectValues('select phone from buyer') values!: () => Promise<«string→(string | null)»[]>;
  @Select('select b.id, s.note as "sales[].note", s.id as "sales[].id" from buyer b left join sale s on s.buyer_id = b.id')
  filled!: () => Promise<«unknown→{ id: bigint; sales: { note: string | null; id: bigint }[] }»[]>;
  @SelectOne('select s.total as "sale.total", s.id as "sale.id" from buyer b left join sale s on s.id = b.id')
  nested!: () => Promise<{ sale: { total: «number→string» }«→ | null» } | null>;
}
export const length = async (shop: Shop) => (await shop.relied())[0].phone.length;
`)}`.replaceAll('\n', '\r\n');

    it(
      'rewrites the types that one member uses, and no other text, and leaves a project that compiles',
      async () => {
        const files = { 'src/shop.ts': marked.replace(/«(.*?)→.*?»/g, '$1') };
        const project = await workspace.project('fix', database.options, files);
        const { problems } = await project.report('--fix');
        expect(await project.read('src/shop.ts')).toBe(marked.replace(/«.*?→(.*?)»/g, '$1'));
        expect(problems.map(({ statement }) => statement)).toEqual(['Shop.first', 'Shop.second', 'Shop.relied']);
        expect(problems[2].message).toMatch(/not rewritten, since code that relies on the wrong type/);

        // The build's copy of the DataSource stands for its source.
        await project.write({ 'dist/data-source.js': 'throw new Error();' });
        const second = await project.check('-d', 'dist/data-source.js');
        expect(second.code).toBe(1);
        expect(second.stdout).toContain(
          [
            `${join('src', 'shop.ts')}:5:20 - error Shop.first: phone is declared string, but it can be NULL because buyer.phone is nullable. Declare it as string | null.`,
            '',
            '  5 | interface Shared { phone: string }',
            '    |                    ~~~~~',
            '  Also in Shop.second.',
          ].join('\n'),
        );
        expect(second.stdout).toContain('Checked 7: 2 errors, 0 warnings, 0 skipped.');
      },
      PATIENCE_MS,
    );
  });

  it(
    'checks again when a file changes, under --watch',
    async () => {
      const project = await workspace.project('watch', database.options, { 'src/shop.ts': ONE_MEMBER });
      const child = spawn(process.execPath, [project.bin, 'check', '-d', 'src/data-source.ts', '--watch'], {
        cwd: project.folder,
      });
      const summaries: string[] = [];
      try {
        for await (const chunk of child.stdout) {
          summaries.push(...(String(chunk).match(/Checked.*?error/) ?? []));
          if (summaries.length === 2) break;
          await project.write({ 'src/shop.ts': ONE_MEMBER.replace('string', 'string | null') });
        }
      } finally {
        child.kill();
      }
      expect(summaries).toEqual(['Checked 1: 1 error', 'Checked 1: 0 error']);
    },
    PATIENCE_MS,
  );

  describe('exits with 2 and one message', () => {
    const down = "new DataSource({ type: 'postgres', host: '127.0.0.1', port: PORT })";
    const situations: [string, (project: Project) => Promise<unknown>, string[], RegExp][] = [
      ['for a missing file', async () => undefined, ['-d', 'nowhere.ts'], /There is no file .*nowhere\.ts/],
      ['for an unknown option', async () => undefined, ['--fast'], /Unknown option '--fast'/],
      [
        'for a wrong export',
        (project) => project.write({ 'src/data-source.ts': 'export const options = {};', 'src/shop.ts': '' }),
        [],
        /exports no DataSource\. It exports: options/,
      ],
      [
        'for a project that does not compile',
        (project) => project.write({ 'src/data-source.ts': "export const a: number = 'a';", 'src/shop.ts': '' }),
        [],
        /does not compile.*\n {2}src.data-source\.ts:1:14 - error TS2322/,
      ],
      [
        'for a database that is down',
        async (project) => {
          const source = down.replace('PORT', String(await closedPort()));
          await project.write({
            'src/data-source.ts': `import { DataSource } from 'typeorm'; export default ${source};`,
          });
        },
        [],
        /Cannot connect to the database: .*ECONNREFUSED/,
      ],
      [
        'for a compiler that it cannot use',
        (project) =>
          project.write({
            'node_modules/typescript/package.json': '{ "version": "7.0.0" }',
            'node_modules/typescript/index.js': '',
          }),
        [],
        /TypeScript 5\.4 to 6, which the project's TypeScript 7\.0\.0 does not have/,
      ],
    ];

    it.each(situations)(
      '%s',
      async (title, arrange, args, message) => {
        const project = await workspace.project(title.replaceAll(' ', '-'), database.options, {
          'src/shop.ts': ONE_MEMBER,
        });
        await arrange(project);
        const { code, stdout, stderr } = await project.check(...args);
        expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
        expect(stderr.match(/^\S|^ +at /gm)).toHaveLength(1);
      },
      PATIENCE_MS,
    );
  });
});

/** A port that this test has just listened on, and closed. */
async function closedPort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
