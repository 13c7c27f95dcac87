import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable, Module, Scope, type ModuleMetadata } from '@nestjs/common';
import { ContextIdFactory } from '@nestjs/core';
import { ScheduleModule } from '@nestjs/schedule';
import { Test } from '@nestjs/testing';
import { ArteryModule, DefinitionError, ResourceRegistry, type ScanOptions } from 'nestjs-artery';
import { HttpResource } from 'nestjs-artery/http';
import { EchoFactory, rootWith } from '../../support/echo-resource.js';
import AlbumResource from './fixtures/catalog/albums/album.resource.js';
import { TrackResource, TrackService } from './fixtures/catalog/track.resource.js';
import { NightlyJob, TapeArchive } from './fixtures/jobs/nightly.job.js';
import { Archive, Job } from './fixtures/marks.js';

const fixtures = fileURLToPath(new URL('fixtures', import.meta.url));
const catalog = join(fixtures, 'catalog');
const jobs = join(fixtures, 'jobs');

function scanning(scan: Partial<ScanOptions>, { imports = [], ...rest }: ModuleMetadata = {}) {
  const root = ArteryModule.forRoot({ scan: { paths: catalog, ...scan } });
  return Test.createTestingModule({ imports: [root, ...imports], ...rest });
}

async function namesFound(scan: Partial<ScanOptions>) {
  const app = await scanning(scan).compile();
  return app
    .get(ResourceRegistry)
    .list()
    .map(({ name }) => name);
}

function consumer() {
  @Injectable()
  class Consumer {
    constructor(
      readonly byClass: TrackResource,
      @Inject('trackResource') readonly byName: TrackResource,
    ) {}
  }
  return Consumer;
}

describe('a scan', () => {
  it('of forRoot makes each resource injectable in every module, by class and by name', async () => {
    const Consumer = consumer();
    @Module({ providers: [Consumer] })
    class Elsewhere {}
    const app = await scanning({}, { imports: [Elsewhere] }).compile();

    expect(await app.get(Consumer).byClass.call()).toBe('track');
    expect(app.get(Consumer).byName).toBe(app.get(Consumer).byClass);
    expect(await app.get('albums').call()).toBe('album');
    expect(() => app.get(TrackService)).toThrow('TrackService');
  });

  it('of forRootAsync stands beside the factory', async () => {
    const root = ArteryModule.forRootAsync({ scan: { paths: catalog }, useFactory: () => ({}) });
    const app = await Test.createTestingModule({ imports: [root] }).compile();

    expect(await app.get(TrackResource).call()).toBe('track');
  });

  it('of forFeature serves only the module that imports it', async () => {
    const Consumer = consumer();
    @Module({ imports: [ArteryModule.forFeature({ paths: catalog })], providers: [Consumer] })
    class Feature {}
    const app = await rootWith({ imports: [Feature] }).compile();

    expect(await app.get(Consumer).byName.call()).toBe('track');
    await expect(rootWith({ imports: [Feature], providers: [consumer()] }).compile()).rejects.toThrow("can't resolve");
  });

  it('is overridden under the name too', async () => {
    const Consumer = consumer();
    const fake = { call: async () => 'fake' };
    const app = await scanning({}, { providers: [Consumer] })
      .overrideProvider(TrackResource)
      .useValue(fake)
      .compile();

    expect(app.get(Consumer)).toEqual({ byClass: fake, byName: fake });
  });

  const all = ['albums', 'trackResource', 'weatherApi'];

  it.each<[string, ScanOptions['paths'], string[]]>([
    ['a folder, in depth', catalog, all],
    ['a folder, from the working directory', relative(process.cwd(), catalog), all],
    ['a file URL', new URL('fixtures/catalog/albums', import.meta.url), ['albums']],
    ['a file', join(catalog, 'index.ts'), ['trackResource']],
    ['a glob', `${fixtures}/catalog/**/*.resource.{ts,js}`, ['albums', 'trackResource']],
    ['a glob of folders', `${fixtures}/*/albums/**`, ['albums']],
    ['Windows separators', `${catalog}/**/*.api.ts`.replaceAll('/', '\\'), ['weatherApi']],
    ['paths that overlap', [catalog, join(catalog, 'albums')], all],
    ['an exclusion', [`!${catalog}/albums`, catalog], ['trackResource', 'weatherApi']],
  ])('takes %s', async (_, paths, names) => {
    expect(await namesFound({ paths })).toEqual(names);
  });
});

describe('the option', () => {
  afterEach(() => void jest.useRealTimers());

  it('`annotation` selects one kind of resource', async () => {
    expect(await namesFound({ annotation: HttpResource })).toEqual(['weatherApi']);
  });

  it("`annotation` registers the classes of an app's own decorator, whose @Cron methods fire", async () => {
    const imports = [ScheduleModule.forRoot(), ArteryModule.forFeature({ paths: jobs, annotation: Job })];
    const app = await scanning({}, { imports }).compile();
    jest.useFakeTimers({ now: new Date(2030, 0, 1, 2, 59), doNotFake: ['nextTick', 'setImmediate'] });
    await app.init();

    await jest.advanceTimersByTimeAsync(120_000);
    expect(app.get(NightlyJob).runs).toEqual(['track']);
    expect(() => app.get(TapeArchive)).toThrow('TapeArchive');
    await app.close();
  });

  it('`baseClass` selects subclasses, resources or not, and not the base itself', async () => {
    const app = await scanning({ paths: [catalog, jobs, join(fixtures, 'marks.ts')], baseClass: Archive }).compile();

    expect(app.get(ResourceRegistry).list()).toEqual([{ name: 'albums', resource: AlbumResource }]);
    expect(app.get(TapeArchive)).toBeInstanceOf(TapeArchive);
    expect(() => app.get(Archive)).toThrow('Archive');
  });

  it('`nameGenerator` names those that have no name of their own', async () => {
    const app = await scanning({ nameGenerator: ({ name }) => `db.${name}` }).compile();

    expect(app.get('db.TrackResource')).toBe(app.get(TrackResource));
    expect(app.get('albums')).toBe(app.get(AlbumResource));
    expect(app.get(ResourceRegistry).has('trackResource')).toBe(false);
  });

  it('`factory` serves the members, with what `imports` export', async () => {
    @Module({ providers: [{ provide: 'word', useValue: 'replayed' }], exports: ['word'] })
    class WordModule {}
    @Injectable()
    class Replay {
      constructor(@Inject('word') private readonly word: string) {}
      createHandler = () => async () => this.word;
    }
    const app = await scanning({ factory: Replay, imports: [WordModule] }).compile();

    expect(await app.get(TrackResource).call()).toBe('replayed');
  });

  it('`lazy` compiles a member at its first call, once', async () => {
    const app = await scanning({ lazy: true }, { providers: [EchoFactory] }).compile();
    expect(app.get(EchoFactory).compiled).toEqual([]);

    expect([await app.get(TrackResource).call(1), await app.get(TrackResource).call(2)]).toEqual([
      'track 1',
      'track 2',
    ]);
    expect(app.get(EchoFactory).compiled).toEqual(['TrackResource.call']);
  });

  it.each([
    ['singleton', Scope.DEFAULT, 1],
    ['request', Scope.REQUEST, 2],
    ['transient', Scope.TRANSIENT, 2],
  ])('`scope` gives %s instances, by class and by name', async (label, scope, distinct) => {
    const consumers = [consumer(), consumer()];
    const app = await scanning({ scope }, { providers: consumers }).compile();
    const [first, second] = await Promise.all(
      consumers.map((type) => (label === 'request' ? app.resolve(type, ContextIdFactory.create()) : app.get(type))),
    );

    expect(new Set([first.byClass, second.byClass]).size).toBe(distinct);
    expect(new Set([first.byName, second.byName]).size).toBe(distinct);
    expect(await second.byName.call()).toBe('track');
  });

  it('`scope` applies to ordinary classes too', async () => {
    const app = await scanning({ paths: jobs, baseClass: Archive, scope: Scope.REQUEST }).compile();

    expect(await app.resolve(TapeArchive)).not.toBe(await app.resolve(TapeArchive));
  });
});

describe('a scan of awkward files', () => {
  const THROWS = "throw new Error('it was loaded');";
  const SKIPPED = ['a.d.ts', 'a.js.map', 'a.json', 'a.spec.js', 'a.test.cjs', 'a.e2e-spec.js', 'main.js'];
  let folder: string;

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'artery scan (1) '));
    const skipped = [...SKIPPED, 'node_modules/a/index.js', '__tests__/a.js', 'built.ts'];
    const files = [
      ...skipped.map((file) => [`skipped/${file}`, THROWS]),
      ['skipped/built.js', ''],
      ['broken/bad.cjs', THROWS],
    ];
    for (const [file, source] of files) {
      await mkdir(dirname(join(folder, file)), { recursive: true });
      await writeFile(join(folder, file), source);
    }
  });
  afterAll(() => rm(folder, { recursive: true }));

  it('skips declarations, maps, tests, main, node_modules and the source of a compiled file', async () => {
    expect(await namesFound({ paths: [join(folder, 'skipped'), join(catalog, 'albums')] })).toEqual(['albums']);
  });

  it('stops start-up at a file that fails to load, and names it', async () => {
    await expect(namesFound({ paths: join(folder, 'broken') })).rejects.toMatchObject({
      code: 'ARTERY_DEFINITION',
      message: expect.stringMatching(/could not load .*bad\.cjs: it was loaded/),
      cause: { message: 'it was loaded' },
    });
  });

  it.each<[string, any, RegExp]>([
    [
      'two classes with one name',
      { paths: join(fixtures, 'rivals') },
      /'userResource'.*new.user\.resource\.ts and .*old.user\.resource\.ts/,
    ],
    ['a path that matches nothing', { paths: [catalog, join(fixtures, 'absent')] }, /no source file at .*absent/],
    ['finding no class', { paths: jobs }, /scan of .*jobs loaded 1 file\(s\) and found no exported class/],
    ['a misspelt option', { annotations: Job }, /"annotations" is no option/],
    ['no paths', { paths: [] }, /needs `paths`/],
    ['a decorator that was called', { annotation: Job() }, /without calling it/],
    ['a base that is no class', { baseClass: 'Archive' }, /must be a class/],
  ])('stops start-up at %s', async (_, scan, message) => {
    const found = namesFound(scan);

    await expect(found).rejects.toThrow(DefinitionError);
    await expect(found).rejects.toThrow(message);
  });
});
