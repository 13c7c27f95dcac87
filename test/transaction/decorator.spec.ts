import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Controller, Inject, Injectable, Logger, Module, Param, Post, Scope, SetMetadata } from '@nestjs/common';
import { LazyModuleLoader, Reflector } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { getDataSourceToken, TypeOrmModule } from '@nestjs/typeorm';
import { ArteryModule, ArteryResource, DefinitionError, Insert, Transactional } from 'nestjs-artery';
import { DataSource } from 'typeorm';
import { createTestDatabase, sqlite, type StartAppOptions } from '../support/index.js';
import { NOTE_TABLE, startNoteApp, type NoteApp } from '../support/note.fixture.js';
import { failureOf } from '../support/waiting.js';

const boom = new Error('boom');

@Injectable()
class Writer {
  constructor(@Inject(DataSource) public dataSource: DataSource) {}

  @Transactional()
  async write(name: string, fails = false): Promise<string> {
    await this.dataSource.query(`insert into note values ('${name}')`);
    if (fails) throw boom;
    return name;
  }
}

const byFactory = { provide: Writer, inject: [DataSource], useFactory: (source: DataSource) => new Writer(source) };

const started: { close(): Promise<void> }[] = [];

async function start(options: StartAppOptions): Promise<NoteApp> {
  const app = await startNoteApp(options);
  started.push(app);
  return app;
}

async function expectAtomic(app: NoteApp, writer: Pick<Writer, 'write'>) {
  expect(await writer.write('kept')).toBe('kept');
  await expect(writer.write('undone', true)).rejects.toBe(boom);
  expect(await app.stored()).toEqual(['kept']);
}

afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(started.splice(0).map((app) => app.close()));
});

describe('@Transactional works on an instance', () => {
  class Child extends Writer {}

  it.each<[string, any]>([
    ['of a class', Writer],
    ['of a subclass', { provide: Writer, useClass: Child }],
    ['that is request-scoped', { provide: Writer, useClass: Writer, scope: Scope.REQUEST }],
    ['that is transient', { provide: Writer, useClass: Writer, scope: Scope.TRANSIENT }],
    ['from a factory', byFactory],
    ['from an async factory', { ...byFactory, useFactory: async (source: DataSource) => new Writer(source) }],
    ['from a request-scoped factory', { ...byFactory, scope: Scope.REQUEST }],
    ['from a transient factory', { ...byFactory, scope: Scope.TRANSIENT }],
    ['that is frozen', { ...byFactory, useFactory: (source: DataSource) => Object.freeze(new Writer(source)) }],
    ['behind a Proxy', { ...byFactory, useFactory: (source: DataSource) => new Proxy(new Writer(source), {}) }],
  ])('%s', async (_, provider) => {
    const app = await start({ providers: [provider] });

    await expectAtomic(app, await app.app.resolve(Writer));
  });

  it('given as a value, to one app after another', async () => {
    const writer = new Writer(undefined as never);
    for (let round = 0; round < 2; round++) {
      const app = await start({ providers: [{ provide: Writer, useValue: writer }] });
      writer.dataSource = app.dataSource;
      await expectAtomic(app, writer);
      await app.close();
    }
  });

  it.each<[string, any]>([
    ['a class', Writer],
    ['a factory', byFactory],
  ])('of %s in a lazily loaded module', async (_, provider) => {
    @Module({ providers: [provider] })
    class LazyModule {}
    const app = await start({});
    const loaded = await app.get(LazyModuleLoader).load(() => LazyModule, { logger: false });

    await expectAtomic(app, loaded.get(Writer));
  });

  it.each<[string, any]>([
    ['a class', Writer],
    ['a factory', byFactory],
  ])('of %s, from an async factory and from onModuleInit', async (_, provider) => {
    const both = (writer: Writer, when: string) => writer.write(when).then(() => failureOf(writer.write('no', true)));
    const early = {
      provide: 'early',
      inject: [Writer],
      async useFactory(writer: Writer) {
        await both(writer, 'factory');
        return { onModuleInit: () => both(writer, 'init') };
      },
    };

    expect(await (await start({ providers: [early, provider] })).stored()).toEqual(['factory', 'init']);
  });

  it('of a controller, whose route and other metadata survive', async () => {
    @Controller()
    class NotesController {
      constructor(@Inject(DataSource) private readonly dataSource: DataSource) {}

      @SetMetadata('above', 1)
      @Transactional()
      @SetMetadata('below', 2)
      @Post(':name')
      async add(@Param('name') name: string) {
        await this.dataSource.query(`insert into note values ('${name}'), ('${name}!')`);
        if (name === 'undone') throw boom;
      }
    }
    jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
    const app = await start({ controllers: [NotesController] });
    await app.app.listen(0, '127.0.0.1');
    const post = async (name: string) => (await fetch(`${await app.app.getUrl()}/${name}`, { method: 'POST' })).status;
    const { add } = NotesController.prototype;

    expect([await post('a'), await post('undone')]).toEqual([201, 500]);
    expect(await app.stored()).toEqual(['a', 'a!']);
    expect(['above', 'below'].map((key) => new Reflector().get(key, add))).toEqual([1, 2]);
    expect([add.name, add.length]).toEqual(['add', 1]);
  });

  it.each(['resources', 'providers'])('of a resource among the %s', async (list) => {
    @ArteryResource()
    class WritingResource {
      @Insert('insert into note values (:name)')
      add!: (name: string) => Promise<number>;

      @Transactional()
      async write(name: string, fails = false) {
        await this.add(name);
        if (fails) throw boom;
        return name;
      }
    }
    const app = await start({ [list]: [WritingResource] });

    await expectAtomic(app, app.get(WritingResource));
  });

  it('of each of two apps, on its own database', async () => {
    const apps = await Promise.all([start({ providers: [Writer] }), start({ providers: [byFactory] })]);

    for (const app of apps) await expectAtomic(app, app.get(Writer));
  });
});

describe('@Transactional on a class', () => {
  it('wraps async methods, inherited ones too, but no lifecycle hook and no method with its own options', async () => {
    const passThrough: MethodDecorator = (_target, _key, descriptor: PropertyDescriptor) => {
      const method = descriptor.value;
      descriptor.value = function (this: unknown) {
        return method.call(this);
      };
    };
    class Base {
      @Inject(DataSource) dataSource!: DataSource;

      inTransaction() {
        return this.dataSource.manager.queryRunner !== undefined;
      }

      async inherited() {
        return this.inTransaction();
      }
    }
    @Injectable()
    @Transactional()
    class Service extends Base {
      atInit: boolean | undefined;

      async onModuleInit() {
        this.atInit = this.inTransaction();
      }

      async plain() {
        return this.inTransaction();
      }

      @passThrough
      async wrapped(): Promise<boolean> {
        return this.inTransaction();
      }

      @Transactional({ propagation: 'never' })
      async own() {
        return this.inTransaction();
      }
    }
    const service = (await start({ providers: [Service] })).get(Service);

    expect([await service.plain(), await service.inherited(), await service.wrapped()]).toEqual([true, true, true]);
    expect([await service.own(), service.inTransaction(), service.atInit]).toEqual([false, false, false]);
  });
});

describe('@Transactional without an app', () => {
  it('just runs the method, with one warning, under useMocker too', async () => {
    const warned = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    const dataSource = { query: jest.fn() };
    const moduleRef = await Test.createTestingModule({ providers: [Writer] })
      .useMocker(() => dataSource)
      .compile();

    expect(await moduleRef.get(Writer).write('a')).toBe('a');
    expect(await new Writer(dataSource as any).write('b')).toBe('b');
    expect(dataSource.query).toHaveBeenCalledTimes(2);
    expect(warned.mock.calls).toEqual([[expect.stringContaining('Writer.write runs without a transaction')]]);
  });
});

describe('@Transactional with a dataSource', () => {
  it('covers that one only', async () => {
    @Injectable()
    class Service {
      @Inject(DataSource) main!: DataSource;
      @Inject(getDataSourceToken('audit')) audit!: DataSource;

      @Transactional({ dataSource: 'audit' })
      async write() {
        for (const dataSource of [this.main, this.audit]) await dataSource.query("insert into note values ('a')");
        throw boom;
      }
    }
    const database = await createTestDatabase(sqlite);
    const audit = TypeOrmModule.forRoot({ ...database.options, name: 'audit' } as any);
    const app = await start({ imports: [audit], providers: [Service] });
    started.push({ close: () => app.close().then(database.drop) });
    const service = app.get(Service);
    await service.audit.query(NOTE_TABLE);

    await expect(service.write()).rejects.toBe(boom);
    expect([await app.stored(), await service.audit.query('select * from note')]).toEqual([['a'], []]);
  });
});

describe('@Transactional is refused', () => {
  const serviceWith = (options: Parameters<typeof Transactional>[0]) => {
    @Injectable()
    class Service {
      @Transactional(options)
      async work() {}
    }
    return Service;
  };

  it("at start-up for 'requiresNew' on SQLite, however it is provided", async () => {
    const Service = serviceWith({ propagation: 'requiresNew' });
    for (const provider of [
      Service,
      { provide: 'scoped', useClass: Service, scope: Scope.REQUEST },
      { provide: 'made', useFactory: () => new Service() },
    ]) {
      const error = await failureOf(start({ target: sqlite, providers: [provider] }));

      expect(error).toBeInstanceOf(DefinitionError);
      expect(error.message).toMatch(/^Service\.work: Propagation 'requiresNew' .* SQLite/);
    }
  });

  it('at start-up for an unknown DataSource', async () => {
    const providers = [serviceWith({ dataSource: 'other' })];

    await expect(start({ providers })).rejects.toThrow(/Service\.work: .*no DataSource named 'other'/);
  });

  it('as the class loads for wrong options, a static method, a property and a generator', () => {
    const decorate = Transactional() as (...args: unknown[]) => void;
    class Service {}

    expect(() => serviceWith({ retries: 1.5 })).toThrow(/^Service\.work: The transaction option retries/);
    expect(() => decorate(Service, 'work', { value: async () => {} })).toThrow(/static/);
    expect(() => decorate(Service.prototype, 'work')).toThrow(/goes on a method or a class/);
    expect(() => decorate(Service.prototype, 'work', { value: async function* () {} })).toThrow(/generator/);
  });

  it('on a value that two running apps share', async () => {
    const writer = new Writer(undefined as never);
    await start({ providers: [{ provide: Writer, useValue: writer }] });
    await start({ providers: [{ provide: Writer, useValue: writer }] });

    await expect(writer.write('a')).rejects.toThrow(/Several running apps/);
  });

  it("on a method that Artery's own options wait for", async () => {
    const Service = serviceWith({});
    @Module({ providers: [Service], exports: [Service] })
    class SettingsModule {}
    const artery = ArteryModule.forRootAsync({
      imports: [SettingsModule],
      inject: [Service],
      useFactory: (service: InstanceType<typeof Service>) => service.work().then(() => ({})),
    });

    await expect(Test.createTestingModule({ imports: [artery] }).compile()).rejects.toThrow(
      /waiting for this provider/,
    );
  });
});
