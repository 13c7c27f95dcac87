import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import { Inject, Injectable, Module, type Provider, type Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  ArteryModule,
  createMemberDecorator,
  createResourceDecorator,
  DefinitionError,
  type ResourceCall,
  type ResourceInterceptor,
} from 'nestjs-artery';
import { collect } from '../support/collect.js';
import { Echo, EchoResource, type Call } from '../support/echo-resource.js';

type Next = () => Promise<unknown>;

@EchoResource()
class Greeter {
  @Echo('hello') greet!: Call;
  twice = async () => [await this.greet(1), await this.greet(2)];
}

class CountingFactory {
  createHandler() {
    async function* count(to: number) {
      for (let n = 1; n <= to; n++) yield n;
    }
    return Object.assign(count, { streams: true });
  }
}

@(createResourceDecorator({ factory: CountingFactory })())
class Counter {
  @(createMemberDecorator<void>()()) upTo!: (to: number) => AsyncIterable<number>;
}

@Module({ providers: [Greeter, Counter], exports: [Greeter] })
class GreeterModule {}

function builder(interceptors: Type[], providers: Provider[] = []) {
  const root = ArteryModule.forRoot({ imports: [GreeterModule], interceptors });
  return Test.createTestingModule({ imports: [root, GreeterModule], providers });
}

const interceptor = (intercept: ResourceInterceptor['intercept']) =>
  class {
    intercept = intercept;
  };
const appWith = (...intercepts: ResourceInterceptor['intercept'][]) => builder(intercepts.map(interceptor)).compile();

describe('interceptors', () => {
  it('see each call of a declared member', async () => {
    const calls: ResourceCall[] = [];
    const app = await appWith((call, next) => (calls.push(call), next()));

    expect(await app.get(Greeter).twice()).toEqual(['hello 1', 'hello 2']);
    expect(calls).toEqual([1, 2].map((n) => ({ resource: Greeter, method: 'greet', args: [n] })));
  });

  it('run with the first outermost, and may change the arguments and the result', async () => {
    const wrap = (mark: string) => async (call: ResourceCall, next: Next) => {
      call.args = [...call.args, mark];
      return `${mark}(${await next()})`;
    };
    const app = await appWith(wrap('a'), wrap('b'));

    expect(await app.get(Greeter).greet()).toBe('a(b(hello a b))');
  });

  it('may call next twice, and the inner ones then start from the same arguments', async () => {
    const app = await appWith(
      async (_, next) => [await next(), await next()],
      (call, next) => (call.args.push('added'), next()),
    );

    expect(await app.get(Greeter).greet()).toEqual(['hello added', 'hello added']);
  });

  it('may answer or refuse without calling next', async () => {
    const app = await appWith(({ args }) => {
      if (args[0] === 'known') return 'cached';
      throw new Error('refused');
    });

    expect(await app.get(Greeter).greet('known')).toBe('cached');
    await expect(app.get(Greeter).greet()).rejects.toThrow('refused');
    await expect(collect(app.get(Counter).upTo(1))).rejects.toThrow('refused');
  });

  it("may inject a resource: their own calls are not intercepted, and the caller's next one is", async () => {
    @Injectable()
    class Auditing {
      constructor(private readonly greeter: Greeter) {}
      async intercept(_: ResourceCall, next: Next) {
        return `${await this.greeter.greet('before')}, ${await next()}, ${await this.greeter.greet('after')}`;
      }
    }
    const app = await builder([Auditing]).compile();

    expect(await app.get(Greeter).twice()).toEqual([1, 2].map((n) => `hello before, hello ${n}, hello after`));
  });

  it('leave a stream a stream, and may wrap it', async () => {
    const passing = await appWith((_, next) => next());
    const doubling = await appWith(async function* (_, next) {
      for await (const n of (await next()) as AsyncIterable<number>) yield n * 2;
    });

    expect(await collect(passing.get(Counter).upTo(2))).toEqual([1, 2]);
    expect(await collect(doubling.get(Counter).upTo(2))).toEqual([2, 4]);
  });

  it('see a call from an async factory', async () => {
    const early = { provide: 'early', inject: [Greeter], useFactory: (greeter: Greeter) => greeter.greet() };
    const app = await builder([interceptor(async (_, next) => `${await next()}!`)], [early]).compile();

    expect(app.get('early')).toBe('hello!');
  });

  it.each([true, false])('are one instance, whose hooks run once (also provided by the app: %s)', async (provided) => {
    @Injectable()
    class Hooked {
      inits = 0;
      onModuleInit() {
        this.inits++;
      }
      intercept() {
        return this;
      }
    }
    const app = await (await builder([Hooked], provided ? [Hooked] : []).compile()).init();

    expect(await app.get(Greeter).greet()).toBe(app.get(Hooked));
    expect(app.get(Hooked).inits).toBe(1);
  });

  it('can be overridden in a test', async () => {
    const Real = interceptor(() => 'real');
    const app = await builder([Real])
      .overrideProvider(Real)
      .useValue({ intercept: () => 'fake' })
      .compile();

    expect(await app.get(Greeter).greet()).toBe('fake');
  });

  it('stop start-up when one cannot be built or has no intercept()', async () => {
    class Needy {
      constructor(@Inject('absent') readonly absent: unknown) {}
    }

    await expect(builder([Needy]).compile()).rejects.toThrow(/can't resolve dependencies of the Needy/);
    await expect(builder([class Empty {}]).compile()).rejects.toThrow('needs a method intercept(call, next)');
  });
});

describe('an interceptor that injects a provider whose factory awaits a resource', () => {
  @Injectable()
  class Suffix {
    constructor(@Inject('suffix') private readonly suffix: string) {}
    async intercept(_: ResourceCall, next: Next) {
      return `${await next()} [${this.suffix}]`;
    }
  }

  class SettingsModule {}
  const settings = (...providers: Provider[]) => ({
    module: SettingsModule,
    global: true,
    imports: [GreeterModule],
    providers,
    exports: providers,
  });
  const start = (providers: Provider[], root = ArteryModule.forRoot({ interceptors: [Suffix] })) =>
    Test.createTestingModule({ imports: [root, settings(...providers)] }).compile();
  const greeting = (provide: string) => ({
    provide,
    inject: [Greeter],
    useFactory: async (greeter: Greeter) => `${await greeter.greet(1)}, ${await greeter.greet(2)}`,
  });

  it.each<[string, () => ReturnType<typeof start>]>([
    ['built by Artery', () => start([greeting('suffix')])],
    ['provided by the app', () => start([greeting('suffix'), Suffix])],
    ['through another provider', () => start([greeting('inner'), { provide: 'suffix', useExisting: 'inner' }])],
    [
      'listed in forRootAsync',
      () => start([greeting('suffix')], ArteryModule.forRootAsync({ useFactory: () => ({ interceptors: [Suffix] }) })),
    ],
    [
      'made by such a factory itself',
      () =>
        start([
          {
            provide: Suffix,
            inject: [Greeter],
            useFactory: async (greeter: Greeter) => new Suffix(await greeting('').useFactory(greeter)),
          },
        ]),
    ],
  ])("starts, and intercepts all but that factory's calls: %s", async (_, starting) => {
    expect(await (await starting()).get(Greeter).greet()).toBe('hello [hello 1, hello 2]');
  });

  it("still intercepts another factory's calls", async () => {
    const other = { provide: 'other', inject: [Greeter], useFactory: (greeter: Greeter) => greeter.greet() };

    expect((await start([other, greeting('suffix')])).get('other')).toBe('hello [hello 1, hello 2]');
  });

  it('waits for a provider that is merely slow', async () => {
    const slow = { provide: 'suffix', inject: [Greeter], useFactory: () => setTimeout(350, 'slow') };

    expect((await start([slow, greeting('other')])).get('other')).toBe('hello 1 [slow], hello 2 [slow]');
  });

  it('stops start-up when the factory awaits a call that was begun elsewhere', async () => {
    @Injectable()
    class Preloader {
      readonly loaded: Promise<string>;
      constructor(greeter: Greeter) {
        this.loaded = greeter.greet();
      }
    }
    const suffix = { provide: 'suffix', inject: [Preloader], useFactory: ({ loaded }: Preloader) => loaded };

    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate'] });
    try {
      let error: unknown;
      void start([Preloader, suffix]).catch((thrown: unknown) => (error = thrown));
      for (let round = 0; round < 100 && !error; round++) await jest.advanceTimersByTimeAsync(1000);

      expect(error).toBeInstanceOf(DefinitionError);
      expect((error as Error).message).toMatch(/^Greeter.greet: .*the interceptors, which wait for suffix\./);
    } finally {
      jest.useRealTimers();
    }
  });
});
