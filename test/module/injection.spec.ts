import { describe, expect, it } from '@jest/globals';
import { Controller, forwardRef, Get, Inject, Injectable, Module, Optional, Scope, type Type } from '@nestjs/common';
import { ContextIdFactory, LazyModuleLoader, NestFactory, REQUEST } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { ArteryModule, DefinitionError, ResourceRegistry } from 'nestjs-artery';
import { Echo, EchoFactory, EchoResource, rootWith, type Call } from '../support/echo-resource.js';

@EchoResource()
class Greeter {
  @Echo('hello') greet!: Call;
}

function consumerOf(token: any, scope?: Scope) {
  @Injectable({ scope })
  class Consumer {
    constructor(@Inject(token) readonly resource: any) {}
  }
  return Consumer;
}

function moduleOf(metadata: Parameters<typeof Module>[0]): Type {
  @Module(metadata)
  class FeatureModule {}
  return FeatureModule;
}

describe.each([
  ['a plain provider', (...providers: Type[]) => ({ imports: [], providers })],
  ['forFeature', (...resources: Type[]) => ({ imports: [ArteryModule.forFeature(resources)], providers: [] })],
])('a resource registered as %s', (_, register) => {
  function featureOf(resources: Type[], ...others: any[]) {
    const { imports, providers } = register(...resources);
    return moduleOf({ imports, providers: [...others, ...providers] });
  }

  it.each(['before', 'after'])('is injected when forRoot is imported %s it', async (order) => {
    const [First, Second] = [consumerOf(Greeter), consumerOf(Greeter)];
    const imports = [ArteryModule.forRoot(), featureOf([Greeter], First, Second)];
    const root = moduleOf({ imports: order === 'before' ? imports : imports.reverse() });
    const app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });

    expect(await app.get(First).resource.greet('Ann')).toBe('hello Ann');
    expect(app.get(First).resource).toBe(app.get(Greeter));
    expect(app.get(Second).resource).toBe(app.get(Greeter));
    await app.close();
  });

  it('is injected through a forwardRef', async () => {
    const Consumer = consumerOf(forwardRef(() => Greeter));
    const app = await rootWith({ imports: [featureOf([Greeter], Consumer)] }).compile();

    expect(await app.get(Consumer).resource.greet()).toBe('hello');
  });

  it('is one a request in request scope, and is compiled once', async () => {
    @EchoResource({ scope: Scope.REQUEST })
    class PerRequest {
      @Echo('hello') greet!: Call;
      constructor(@Inject(REQUEST) readonly request: unknown) {}
    }
    const Consumer = consumerOf(PerRequest);
    const app = await rootWith({ imports: [featureOf([PerRequest], Consumer)], providers: [EchoFactory] }).compile();
    expect(app.get(EchoFactory).compiled).toEqual(['PerRequest.greet']);

    for (const request of [{ id: 1 }, { id: 2 }]) {
      const context = ContextIdFactory.create();
      app.registerRequestByContextId(request, context);
      const { resource } = await app.resolve(Consumer, context, { strict: false });

      expect([resource.request, await resource.greet()]).toEqual([request, 'hello']);
      expect(await app.resolve(PerRequest, context, { strict: false })).toBe(resource);
    }
    expect(app.get(EchoFactory).compiled).toEqual(['PerRequest.greet']);
  });

  it('becomes request-scoped through what it injects', async () => {
    @EchoResource()
    class Bubbled {
      @Echo('hello') greet!: Call;
      @Inject(REQUEST) request: unknown;
    }
    const Consumer = consumerOf(Bubbled);
    const app = await rootWith({ imports: [featureOf([Bubbled], Consumer)] }).compile();
    const context = ContextIdFactory.create();
    app.registerRequestByContextId({ id: 1 }, context);
    const { resource } = await app.resolve(Consumer, context, { strict: false });

    expect([resource.request, await resource.greet()]).toEqual([{ id: 1 }, 'hello']);
  });

  it('is one a consumer in transient scope', async () => {
    @EchoResource({ scope: Scope.TRANSIENT })
    class PerConsumer {
      @Echo('hello') greet!: Call;
    }
    const consumers = [consumerOf(PerConsumer), consumerOf(PerConsumer)];
    const app = await rootWith({ imports: [featureOf([PerConsumer], ...consumers)] }).compile();
    const [first, second] = consumers.map((type) => app.get(type).resource);

    expect(first).not.toBe(second);
    expect([await first.greet(), await second.greet()]).toEqual(['hello', 'hello']);
  });

  it('is injected in a module that is loaded later', async () => {
    const Consumer = consumerOf(Greeter);
    const root = moduleOf({ imports: [ArteryModule.forRoot()] });
    const app = await NestFactory.createApplicationContext(root, { logger: false, abortOnError: false });
    const loaded = await app.get(LazyModuleLoader).load(() => featureOf([Greeter], Consumer));

    expect(await loaded.get(Consumer).resource.greet()).toBe('hello');
    expect(app.get(ResourceRegistry).get('greeter')).toBe(loaded.get(Consumer).resource);
    await app.close();
  });

  it('is injected into a controller', async () => {
    @Controller()
    class GreetingController {
      constructor(@Inject(Greeter) private readonly greeter: Greeter) {}
      @Get() greet() {
        return this.greeter.greet();
      }
    }
    const app = await rootWith({ ...register(Greeter), controllers: [GreetingController] }).compile();

    expect(await app.get(GreetingController).greet()).toBe('hello');
  });

  it('gets its constructor parameters and its properties, optional and inherited ones too', async () => {
    class Base {
      @Inject(ResourceRegistry) registry!: ResourceRegistry;
    }
    @EchoResource()
    class Needy extends Base {
      @Inject(Greeter) property!: Greeter;
      @Optional() @Inject('absent') fallback = 'kept';
      @Echo('needy') call!: Call;
      constructor(
        @Optional() @Inject('absent') readonly absent: unknown,
        readonly parameter: Greeter,
      ) {
        super();
      }
    }
    const app = await rootWith({ imports: [featureOf([Needy, Greeter])] }).compile();
    const needy = app.get(Needy);

    expect([await needy.call(), needy.absent, needy.fallback]).toEqual(['needy', undefined, 'kept']);
    expect(needy.parameter).toBe(app.get(Greeter));
    expect(needy.property).toBe(app.get(Greeter));
    expect(needy.registry).toBe(app.get(ResourceRegistry));
  });

  it('is refused in a cycle with another resource', async () => {
    @EchoResource()
    class Hen {
      @Echo('hen') call!: Call;
      constructor(@Inject(forwardRef(() => Egg)) readonly egg: unknown) {}
    }
    @EchoResource()
    class Egg {
      constructor(@Inject(forwardRef(() => Hen)) readonly hen: unknown) {}
    }
    const start = async () => rootWith({ imports: [featureOf([Hen, Egg])] }).compile();

    await expect(start()).rejects.toThrow(DefinitionError);
    await expect(start()).rejects.toThrow(/Hen -> Egg -> Hen|Egg -> Hen -> Egg/);
  });

  it('stops start-up when the app has no forRoot', async () => {
    const starting = Test.createTestingModule({ imports: [featureOf([Greeter])] }).compile();

    await expect(starting).rejects.toThrow(DefinitionError);
    await expect(starting).rejects.toThrow(/^Greeter\.greet: .*Add ArteryModule\.forRoot\(\)/);
  });

  it('belongs to one app when two run in a process', async () => {
    const start = () => rootWith({ imports: [featureOf([Greeter])], providers: [EchoFactory] }).compile();
    const [first, second] = await Promise.all([start(), start()]);

    expect(first.get(Greeter).greet).not.toBe(second.get(Greeter).greet);
    await first.close();
    expect(await second.get(ResourceRegistry).get(Greeter).greet()).toBe('hello');
    expect(second.get(EchoFactory).compiled).toEqual(['Greeter.greet']);
  });

  it('starts beside 999 others', async () => {
    const resources = Array.from({ length: 1000 }, (_, index) => {
      @EchoResource({ name: `resource${index}` })
      class Numbered {
        @Echo(String(index)) call!: Call;
      }
      return Numbered;
    });
    const app = await rootWith({ imports: [featureOf(resources)] }).compile();

    expect(await Promise.all(resources.map((type) => app.get(type).call()))).toEqual(Object.keys(resources));
  });
});

describe('a plain provider', () => {
  it('may stand under another token, with useClass and useExisting', async () => {
    const [ByToken, ByAlias] = [consumerOf('greeting'), consumerOf('alias')];
    const providers = [
      { provide: 'alias', useExisting: 'greeting' },
      { provide: 'greeting', useClass: Greeter },
    ];
    const app = await rootWith({ providers: [ByAlias, ByToken, ...providers] }).compile();

    expect(await app.get(ByToken).resource.greet()).toBe('hello');
    expect(app.get(ByAlias).resource).toBe(app.get(ByToken).resource);
  });

  describe('in a cycle with a service', () => {
    it.each(['service', 'resource'])('works where the service uses forwardRef (%s first)', async (first) => {
      @Injectable()
      class Service {
        constructor(@Inject(forwardRef(() => Cyclic)) readonly resource: any) {}
      }
      @EchoResource()
      class Cyclic {
        @Echo('hello') greet!: Call;
        constructor(@Inject(forwardRef(() => Service)) readonly service: any) {}
      }
      const app = await rootWith({ providers: first === 'service' ? [Service, Cyclic] : [Cyclic, Service] }).compile();

      expect(await app.get(Cyclic).service.resource.greet()).toBe('hello');
      expect(app.get(Service).resource).toBe(app.get(Cyclic));
      expect(app.get(Cyclic).service).toBe(app.get(Service));
    });

    it('is refused where only the resource does', async () => {
      @EchoResource()
      class Cyclic {
        constructor(@Inject(forwardRef(() => Service)) readonly service: any) {}
      }
      @Injectable()
      class Service {
        constructor(readonly resource: Cyclic) {}
      }

      await expect(rootWith({ providers: [Service, Cyclic] }).compile()).rejects.toThrow('Cyclic -> Service -> Cyclic');
    });
  });

  it('is refused when @Injectable() has erased its scope', async () => {
    @Injectable()
    @EchoResource({ scope: Scope.REQUEST })
    class Erased {}

    await expect(rootWith({ providers: [Erased] }).compile()).rejects.toThrow('Remove @Injectable()');
  });
});

describe('forFeature', () => {
  it('takes an abstract class', async () => {
    @EchoResource()
    abstract class Abstract {
      @Echo('hello') abstract greet: Call;
    }
    const app = await rootWith({ imports: [ArteryModule.forFeature([Abstract])] }).compile();

    expect(await app.get(Abstract).greet()).toBe('hello');
  });

  it("lets a resource see other modules through `imports`, and not its host's providers", async () => {
    @EchoResource()
    class Needy {
      constructor(@Inject('setting') readonly setting: string) {}
    }
    const providers = [{ provide: 'setting', useValue: 'on' }];
    const imports = [moduleOf({ providers, exports: ['setting'] })];
    const app = await rootWith({ imports: [ArteryModule.forFeature([Needy], { imports })] }).compile();

    expect(app.get(Needy).setting).toBe('on');
    await expect(rootWith({ imports: [ArteryModule.forFeature([Needy])], providers }).compile()).rejects.toThrow(
      /can't resolve dependencies of the Needy/,
    );
  });

  it('is passed on by exporting ArteryModule, and is otherwise private to its module', async () => {
    const Consumer = consumerOf(Greeter);
    const start = (exports: Type[]) => {
      const feature = moduleOf({ imports: [ArteryModule.forFeature([Greeter])], exports });
      return rootWith({ imports: [feature], providers: [Consumer] }).compile();
    };

    expect(await (await start([ArteryModule])).get(Consumer).resource.greet()).toBe('hello');
    await expect(start([])).rejects.toThrow(/can't resolve dependencies of the Consumer/);
  });

  it('reports a missing forRoot for a scoped resource before any request', async () => {
    const imports = [ArteryModule.forFeature([Greeter], { scope: Scope.REQUEST })];

    await expect(Test.createTestingModule({ imports }).compile()).rejects.toThrow('Add ArteryModule.forRoot()');
  });

  it.each<[any, any, RegExp]>([
    [[undefined], {}, /Item 0 .* circular import/],
    [[class Plain {}], {}, /^Plain: .* is not a resource/],
    [Greeter, {}, /takes a list/],
    [[Greeter], { scope: 'request' }, /must be Scope.DEFAULT/],
    [[Greeter], { datasource: 'archive' }, /"datasource" is no option/],
    [[Greeter], { nameGenerator: () => '' }, /needs a name/],
    [[Greeter], { factory: {} }, /factory .* must be a class/],
  ])('refuses wrong input (case %#)', (resources, options, message) => {
    expect(() => ArteryModule.forFeature(resources, options)).toThrow(DefinitionError);
    expect(() => ArteryModule.forFeature(resources, options)).toThrow(message);
  });
});
