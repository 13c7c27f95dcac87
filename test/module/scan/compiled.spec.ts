// A scan depends on the module loader, so these run in a process of their own, on a fresh copy of the library.
import { execFile } from 'node:child_process';
import { cp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { compileWithLibrary, createWorkFolder, root } from '../../support/own-process.js';

const APP = {
  'kind.ts': `
    import { createMemberDecorator, createResourceDecorator } from '../library/index.js';
    class Factory { createHandler = ({ metadata }) => async () => metadata; }
    export const Say = createMemberDecorator();
    export const Kind = createResourceDecorator({ factory: Factory });`,
  'tracks/track.resource.ts': `
    import { Kind, Say } from '../kind.js';
    @Kind() export class TrackResource { @Say('track') call; }`,
  'albums/album.resource.ts': `
    import { Kind, Say } from '../kind.js';
    @Kind() export default class AlbumResource { @Say('album') call; }`,
  'app.module.ts': `
    import { Module } from '@nestjs/common';
    import { ArteryModule } from '../library/index.js';
    @Module({ imports: [ArteryModule.forRoot({ scan: { paths: HERE } })] }) export class AppModule {}`,
  'server.ts': `
    import { NestFactory } from '@nestjs/core';
    import { AppModule } from './app.module.js';
    import { TrackResource } from './tracks/track.resource.js';
    async function bootstrap() {
      const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
      console.log(await app.get(TrackResource).call(), await app.get('albumResource').call());
    }
    AWAIT bootstrap();`,
};

let folder: string;

beforeAll(async () => {
  folder = await createWorkFolder();
});
afterAll(() => rm(folder, { recursive: true }));

describe('a scan of the whole compiled app', () => {
  it.each([
    { type: 'module', here: "new URL('.', import.meta.url)", wait: 'await' },
    { type: 'commonjs', here: '__dirname', wait: 'void' },
  ])('works as $type', async ({ type, here, wait }) => {
    const files = Object.entries(APP).map(([file, source]) => [
      join('app', file),
      source.replace('HERE', here).replace('AWAIT', wait),
    ]);
    await compileWithLibrary(join(folder, type), type, Object.fromEntries(files));

    const { stdout } = await promisify(execFile)(process.execPath, [join(folder, type, 'app', 'server')]);

    expect(stdout).toBe('track album\n');
  });
});

describe('a scan under CommonJS ts-jest', () => {
  // That Jest cannot load Nest 12, so this runs only the part of a scan that differs there: finding and loading files.
  it("loads the test's own copy of a .ts file", async () => {
    const project = join(folder, 'jest');
    await cp(join(root, 'src'), join(project, 'library'), { recursive: true });
    const files = {
      'package.json': JSON.stringify({
        jest: { preset: 'ts-jest', moduleNameMapper: { '^(\\..*)\\.js$': '$1' }, cacheDirectory: '<rootDir>/cache' },
      }),
      'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'CommonJS', isolatedModules: true } }),
      'track.resource.ts': 'export class TrackResource {}',
      'scan.spec.ts': `
        import { findSourceFiles } from './library/module/scan/find-source-files';
        import { loadExports } from './library/module/scan/load-exports';
        import { TrackResource } from './track.resource';
        test('scan', async () => {
          const [file] = await findSourceFiles([__dirname + '/*.{ts,js}']);
          expect(await loadExports(file)).toContain(TrackResource);
        });`,
    };
    for (const [file, text] of Object.entries(files)) await writeFile(join(project, file), text);

    const jest = join(root, 'node_modules/jest/bin/jest.js');
    const { stdout } = await promisify(execFile)(process.execPath, [jest, '--json'], { cwd: project });

    expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 1 });
  });
});
