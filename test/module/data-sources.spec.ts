import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable, Logger, Module, type ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModule } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import {
  ArteryModule,
  ArteryResource,
  ArteryTransactions,
  DefinitionError,
  QueryTemplate,
  ResourceRegistry,
  SelectValue,
  sql,
  Transactional,
} from 'nestjs-artery';
import { DataSource, type DataSourceOptions, type Logger as TypeOrmLogger } from 'typeorm';
import { runDirectly } from '../support/direct-connection.js';
import { Echo, EchoResource, type Call } from '../support/echo-resource.js';
import { bookFixture, createTestDatabase, postgres, sqlite, type TestDatabase } from '../support/index.js';

type Imports = NonNullable<ModuleMetadata['imports']>;

@ArteryResource()
class Authors {
  @SelectValue('select name from author where id = :id')
  name!: (id: number) => Promise<string | null>;
}

@ArteryResource({ dataSource: 'archive' })
class ArchivedAuthors extends Authors {}

let main: TestDatabase;
let archive: TestDatabase;
const apps: TestingModule[] = [];
const connections: Promise<DataSource>[] = [];

beforeAll(async () => {
  [main, archive] = await Promise.all([createTestDatabase(postgres), createTestDatabase(sqlite)]);
  await runDirectly(main.options, bookFixture(postgres));
  await runDirectly(archive.options, [...bookFixture(sqlite), "update author set name = 'Old ' || name"]);
});
afterEach(async () => {
  jest.restoreAllMocks();
  for (const app of apps.splice(0)) await app.close();
  // An app that failed to start has nobody to close its DataSource.
  for (const dataSource of await Promise.all(connections.splice(0))) {
    if (dataSource.isInitialized) await dataSource.destroy();
  }
});
afterAll(() => Promise.all([main.drop(), archive.drop()]));

function typeOrm(options: object, name?: string, source: { imports?: Imports; inject?: any[] } = {}) {
  return TypeOrmModule.forRootAsync({
    name,
    ...source,
    useFactory: () => ({ ...options, name, retryAttempts: 0 }),
    dataSourceFactory(resolved) {
      const connecting = new DataSource(resolved as DataSourceOptions).initialize();
      connections.push(connecting);
      return connecting;
    },
  });
}

async function start(imports: Imports, providers: ModuleMetadata['providers'] = []) {
  const app = await (await Test.createTestingModule({ imports, providers }).compile()).init();
  apps.push(app);
  return app;
}

async function refusal(starting: Promise<unknown>): Promise<string> {
  await expect(starting).rejects.toThrow(DefinitionError);
  return starting.then(String, ({ message }) => message);
}

function queryLog() {
  const queries: string[] = [];
  const slow: string[] = [];
  const ignore = () => {};
  const logger: TypeOrmLogger = {
    logQuery: (sql) => queries.push(sql),
    logQuerySlow: (_, sql) => slow.push(sql),
    logQueryError: ignore,
    logSchemaBuild: ignore,
    logMigration: ignore,
    log: ignore,
  };
  return { queries, slow, logger };
}

describe('a SQL resource', () => {
  it('sends no SQL for being awaited, started or closed', async () => {
    const { queries, logger } = queryLog();
    const imports = [typeOrm({ ...main.options, logger }), ArteryModule.forRoot({ verify: 'off' })];
    const app = await Test.createTestingModule({ imports, providers: [Authors] }).compile();
    queries.length = 0;

    expect(await app.get(Authors)).toBeInstanceOf(Authors);
    await app.init();
    await app.close();
    expect(queries).toEqual([]);
  });

  describe.each(['first', 'last'])('with TypeORM and Artery imported %s', (order) => {
    it.each(['a plain provider', 'forFeature'])('works from an async factory and onModuleInit, as %s', async (way) => {
      @Injectable()
      class Warmer {
        warmed: unknown;
        constructor(private readonly authors: Authors) {}
        async onModuleInit() {
          this.warmed = await this.authors.name(2);
        }
      }
      const early = { provide: 'early', inject: [Authors], useFactory: (authors: Authors) => authors.name(1) };
      @Module(
        way === 'forFeature'
          ? { imports: [ArteryModule.forFeature([Authors])], providers: [early, Warmer] }
          : { providers: [early, Warmer, Authors] },
      )
      class Feature {}
      const imports = [typeOrm(main.options), ArteryModule.forRoot(), Feature];
      const app = await start(order === 'first' ? imports : imports.reverse());

      expect([app.get('early'), app.get(Warmer).warmed]).toEqual(['Ann', 'Bob']);
    });
  });

  it('stays on its own app, which outlives another in the process', async () => {
    const first = await start([typeOrm(main.options, 'first'), ArteryModule.forRoot()], [Authors]);
    const second = await start([typeOrm(archive.options, 'second'), ArteryModule.forRoot()], [Authors]);

    expect([await first.get(Authors).name(1), await second.get(Authors).name(1)]).toEqual(['Ann', 'Old Ann']);
    await apps.shift()!.close();
    expect(await second.get(Authors).name(2)).toBe('Old Bob');
  });

  it('is overridden in its feature module with no forRoot and no database', async () => {
    const builder = Test.createTestingModule({ imports: [ArteryModule.forFeature([Authors])] });
    const app = await builder
      .overrideProvider(Authors)
      .useValue({ name: async () => 'Fake' })
      .compile();

    expect(await (await app.init()).get('authors').name(1)).toBe('Fake');
  });

  it('is spared the start-up check when it is lazy', async () => {
    @ArteryResource()
    class Misspelt {
      @SelectValue('select nme from author') name!: () => Promise<string | null>;
    }
    const startWith = (lazy: boolean) =>
      start([
        typeOrm(main.options, `lazy-${lazy}`),
        ArteryModule.forRoot({ verify: 'error' }),
        ArteryModule.forFeature([Misspelt], { lazy }),
      ]);

    await expect((await startWith(true)).get(Misspelt).name()).rejects.toThrow('nme');
    expect(await refusal(startWith(false))).toContain('Misspelt.name');
  });
});

describe('DataSources', () => {
  const both = () => [typeOrm(main.options, 'main'), typeOrm(archive.options, 'archive'), ArteryModule.forRoot()];

  it('with names and no default each serve their resources, PostgreSQL beside SQLite, and close', async () => {
    const app = await start([...both(), ArteryModule.forFeature([Authors, ArchivedAuthors], { dataSource: 'main' })]);
    const dataSources = ['main', 'archive'].map((name) => app.get<DataSource>(getDataSourceToken(name)));

    expect([await app.get(Authors).name(1), await app.get(ArchivedAuthors).name(1)]).toEqual(['Ann', 'Old Ann']);
    await apps.pop()!.close();
    expect(dataSources.map(({ isInitialized }) => isInitialized)).toEqual([false, false]);
  });

  it('have a default that serves the resources which name none', async () => {
    const imports = [typeOrm(archive.options, 'archive'), typeOrm(main.options), ArteryModule.forRoot()];
    const app = await start(imports, [Authors, ArchivedAuthors]);

    expect([await app.get(Authors).name(1), await app.get(ArchivedAuthors).name(1)]).toEqual(['Ann', 'Old Ann']);
  });

  it('can each serve the same class, under a name of its own', async () => {
    const on = (dataSource: string) =>
      ArteryModule.forFeature([Authors], { dataSource, nameGenerator: () => dataSource });
    const app = await start([...both(), on('main'), on('archive')]);

    expect([await app.get('main').name(1), await app.get('archive').name(1)]).toEqual(['Ann', 'Old Ann']);
    expect(() => app.get(ResourceRegistry).get(Authors)).toThrow(/ambiguous.*'main'.*'archive'/);
  });

  it('are listed when a resource names none and there is no default', async () => {
    expect(await refusal(start(both(), [Authors]))).toMatch(/^Authors.name: .*no default.*'main', 'archive'/);
  });

  it('are listed when a resource names an unknown one', async () => {
    const starting = start([typeOrm(main.options), ArteryModule.forRoot()], [ArchivedAuthors]);

    expect(await refusal(starting)).toMatch(/^ArchivedAuthors.name: .*no DataSource named 'archive'.*'default'/);
  });

  it('are asked for when there is none', async () => {
    expect(await refusal(start([ArteryModule.forRoot()], [Authors]))).toMatch(/^Authors.name: .*TypeOrmModule.forRoot/);
  });

  describe('of an unsupported driver', () => {
    // TypeORM takes the driver's package as an option, and nothing connects before initialize().
    const unsupported = () =>
      TypeOrmModule.forRoot({ name: 'legacy', type: 'mssql', driver: {}, manualInitialization: true });

    it('are refused by name', async () => {
      expect(await refusal(start([unsupported(), ArteryModule.forRoot()], [Authors]))).toContain('"mssql" driver');
    });

    it('may stand beside one that Artery uses', async () => {
      const app = await start([unsupported(), typeOrm(main.options), ArteryModule.forRoot()], [Authors]);

      expect(await app.get(Authors).name(1)).toBe('Ann');
    });
  });
});

describe('a DataSource whose options inject a resource', () => {
  it('of that same DataSource stops start-up', async () => {
    const source = { imports: [ArteryModule.forFeature([Authors])], inject: [Authors] };
    const starting = start([typeOrm(main.options, undefined, source), ArteryModule.forRoot()]);

    expect(await refusal(starting)).toMatch(
      /^Authors.name: .*waits for itself: Authors -> DataSource -> .* -> Authors/,
    );
  });

  it('of that same DataSource stops start-up, through a property of a slow provider too', async () => {
    @Injectable()
    class Settings {
      @Inject(ArchivedAuthors) authors!: ArchivedAuthors;
      constructor(@Inject('slow') readonly slow: unknown) {}
    }
    const slow = { provide: 'slow', useFactory: () => new Promise(setImmediate) };
    @Module({ providers: [Settings, ArchivedAuthors, slow], exports: [Settings] })
    class SettingsModule {}
    const source = { imports: [SettingsModule], inject: [Settings] };

    expect(await refusal(start([typeOrm(archive.options, 'archive', source), ArteryModule.forRoot()]))).toContain(
      'Settings -> ArchivedAuthors',
    );
  });

  it('of another DataSource, or of a kind that needs none, starts', async () => {
    @EchoResource()
    class Vault {
      @Echo('secret') read!: Call;
    }
    const source = { imports: [ArteryModule.forFeature([ArchivedAuthors, Vault])], inject: [ArchivedAuthors, Vault] };
    const imports = [
      typeOrm(main.options, undefined, source),
      typeOrm(archive.options, 'archive'),
      ArteryModule.forRoot(),
    ];

    expect(await (await start(imports, [Authors])).get(Authors).name(1)).toBe('Ann');
  });
});

describe('a call', () => {
  async function debugLines(logging: boolean | { values: boolean } | undefined) {
    const app = await start([typeOrm(main.options), ArteryModule.forRoot({ logging })], [Authors]);
    const debug = jest.spyOn(Logger.prototype, 'debug').mockImplementation(() => {});
    await app.get(Authors).name(987654);
    return debug.mock.calls.map(([line]) => line);
  }

  it('is not logged by default', async () => {
    expect(await debugLines(undefined)).toEqual([]);
  });

  it('is one debug line under `logging`, with no values', async () => {
    const lines = await debugLines(true);

    expect(lines).toEqual([expect.stringMatching(/^Authors.name: select name from author where id = \$1.*0 rows/)]);
    expect(lines[0]).toMatch(/\d ms/);
    expect(lines[0]).not.toContain('987654');
  });

  it('is logged with its values on request', async () => {
    expect(await debugLines({ values: true })).toEqual([expect.stringContaining('987654')]);
  });

  it("reaches TypeORM's logger, its slow-query log and its subscribers", async () => {
    const { queries, slow, logger } = queryLog();
    // A limit below zero makes every statement a slow one.
    const options = { ...main.options, logger, maxQueryExecutionTime: -1 };
    const app = await start([typeOrm(options), ArteryModule.forRoot()], [Authors]);
    const events: string[] = [];
    const record = ({ query }: { query: string }) => void events.push(query);
    app.get(DataSource).subscribers.push({ beforeQuery: record, afterQuery: record });
    queries.length = slow.length = 0;
    await app.get(Authors).name(1);

    const sql = 'select name from author where id = $1';
    expect({ queries, slow, events }).toEqual({ queries: [sql], slow: [sql], events: [sql, sql] });
  });
});

describe('a DataSource whose options depend on a factory that uses that DataSource', () => {
  @Injectable()
  class Seeder {
    @Transactional()
    async seed() {}
  }

  function startWith(token: any, useFactory: (injected: any) => unknown) {
    const providers = [Seeder, { provide: 'settings', inject: [token], useFactory }];
    const settings = { module: class SettingsModule {}, providers, exports: ['settings'] };
    return start([
      typeOrm(main.options, undefined, { imports: [settings], inject: ['settings'] }),
      ArteryModule.forRoot(),
    ]);
  }

  it.each<[string, unknown, (injected: any) => unknown]>([
    ['a template', QueryTemplate, (queries: QueryTemplate) => queries.value(sql`select 1`)],
    ['a transaction', ArteryTransactions, (transactions: ArteryTransactions) => transactions.run(async () => 1)],
    ['a @Transactional method', Seeder, (seeder: Seeder) => seeder.seed()],
  ])('stops start-up if the factory awaits %s', async (_, token, useFactory) => {
    expect(await refusal(startWith(token, useFactory))).toMatch(
      /waits for the provider .*: DataSource -> .* -> settings/,
    );
  });

  it('starts if the factory does not await its call', async () => {
    const app = await startWith(QueryTemplate, (queries: QueryTemplate) => ({ later: queries.value(sql`select 1`) }));

    expect(await app.get('settings').later).toBe(1);
  });
});
