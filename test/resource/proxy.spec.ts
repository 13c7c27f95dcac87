import { inspect } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import { applyDecorators, SetMetadata, type Type } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, Reflector } from '@nestjs/core';
import { ArteryModule, DefinitionError } from 'nestjs-artery';
import { Echo, EchoFactory, EchoResource, rootWith, type Call } from '../support/echo-resource.js';
import { NEST_MAJOR } from '../support/nest-version.js';

abstract class Base {
  @Echo('inherited') inherited!: Call;
  @Echo('old') replaced!: Call;
  @Echo('base') extended(): Promise<string> {
    throw new Error('the body ran');
  }
}

@EchoResource()
class Greeter extends Base {
  static readonly language = 'en';
  #greeted = 0;
  visible = true;

  @Echo('hello') greet!: Call;
  @Echo('new') declare replaced: Call;

  get greeted() {
    return this.#greeted;
  }

  async count() {
    this.#greeted++;
    return this.greet(this.#greeted);
  }

  override async extended() {
    return `${await super.extended()} and more`;
  }
}

describe.each([
  ['a plain provider', (type: Type) => ({ imports: [DiscoveryModule], providers: [type, EchoFactory] })],
  [
    'forFeature',
    (type: Type) => ({ imports: [DiscoveryModule, ArteryModule.forFeature([type])], providers: [EchoFactory] }),
  ],
])('the proxy of %s', (_, register) => {
  const appOf = (type: Type) => rootWith(register(type)).compile();
  const build = async <T>(type: Type<T>) => (await appOf(type)).get(type);

  it('is an instance of its class, with no `then`', async () => {
    const greeter = await build(Greeter);

    expect([greeter instanceof Greeter, greeter instanceof Base, 'then' in greeter]).toEqual([true, true, false]);
    expect(greeter.constructor).toBe(Greeter);
    expect([Greeter.name, Greeter.language]).toEqual(['Greeter', 'en']);
  });

  it('has members that keep their identity and may be destructured', async () => {
    const greeter = await build(Greeter);
    const { greet, extended } = greeter;

    expect(greeter.greet).toBe(greet);
    expect([await greet('Ann'), await extended()]).toEqual(['hello Ann', 'base and more']);
  });

  it('serves inherited members, unless the subclass declares them again', async () => {
    const greeter = await build(Greeter);

    expect([await greeter.inherited(), await greeter.replaced()]).toEqual(['inherited', 'new']);
  });

  it('runs methods and getters as written, with #private fields', async () => {
    const greeter = await build(Greeter);

    expect([await greeter.count(), greeter.greeted]).toEqual(['hello 1', 1]);
  });

  it("can be spied on, in the class's own calls too", async () => {
    const greeter = await build(Greeter);
    const spy = jest.spyOn(greeter, 'greet').mockResolvedValue('spied');

    expect(await greeter.count()).toBe('spied');
    spy.mockRestore();
    expect(await greeter.count()).toBe('hello 2');
  });

  it('prints and serialises as its own fields', async () => {
    const greeter = await build(Greeter);

    expect([inspect(greeter), JSON.stringify(greeter)]).toEqual(['Greeter { visible: true }', '{"visible":true}']);
  });

  it('compiles a member once, however often it is called', async () => {
    const app = await appOf(Greeter);
    await Promise.all([app.get(Greeter).greet(), app.get(Greeter).greet()]);

    expect(app.get(EchoFactory).compiled.filter((name) => name === 'Greeter.greet')).toHaveLength(1);
  });

  it('is constructed once, and runs once each hook that it declares', async () => {
    const events: string[] = [];
    @EchoResource()
    class Hooked {
      @Echo('init') call!: Call;
      constructor() {
        events.push('constructed');
      }
      async onModuleInit() {
        events.push(await this.call());
      }
      onModuleDestroy() {
        events.push('destroyed');
      }
    }
    const app = await (await appOf(Hooked)).init();
    expect('onApplicationBootstrap' in app.get(Hooked)).toBe(false);
    await app.close();

    expect(events).toEqual(['constructed', 'init', 'destroyed']);
  });

  it("keeps other decorators' metadata, above and below its own", async () => {
    const Tagged = DiscoveryService.createDecorator<string>();
    @Tagged('tag')
    @SetMetadata('above', 1)
    @EchoResource()
    @SetMetadata('below', 2)
    class Marked {
      @Echo('field') field!: Call;
      @SetMetadata('above', 3) @Echo('method') @SetMetadata('below', 4) async method() {}
    }
    const app = await appOf(Marked);
    const marked = app.get(Marked);
    const marks = [marked.constructor, marked.method].flatMap((target) =>
      ['above', 'below'].map((key) => new Reflector().get(key, target)),
    );

    expect(marks).toEqual([1, 2, 3, 4]);
    expect(await marked.method()).toBe('method');
    const discovery = app.get(DiscoveryService);
    // Before 12, Nest indexes no factory provider by its metadata.
    const tagged =
      NEST_MAJOR > 11
        ? discovery.getProviders({ metadataKey: Tagged.KEY })
        : discovery.getProviders().filter((one) => one.instance && discovery.getMetadataByDecorator(Tagged, one));
    expect([...new Set(tagged.map(({ instance }) => instance))]).toEqual([marked]);
  });

  it('is made through applyDecorators too', async () => {
    @applyDecorators(EchoResource())
    class Composed {
      @Echo('hello') greet!: Call;
    }

    expect(await (await build(Composed)).greet()).toBe('hello');
  });

  it('is wrapped by a method decorator above the declaration', async () => {
    @EchoResource()
    class Wrapped {
      @exclaim @Echo('hello') async greet() {}
    }

    expect(await (await build(Wrapped)).greet()).toBe('hello!');
  });
});

function exclaim(_: object, __: string, descriptor: PropertyDescriptor): PropertyDescriptor {
  return {
    ...descriptor,
    async value(this: unknown) {
      return `${await descriptor.value.call(this)}!`;
    },
  };
}

describe('a hand-made instance', () => {
  it.each(['greet', 'inherited', 'extended'] as const)('says from %s how to get a working one', async (member) => {
    const call = new Greeter()[member]();

    await expect(call).rejects.toThrow(DefinitionError);
    await expect(call).rejects.toThrow(new RegExp(`^Greeter.${member}: .*inject it instead of calling new`));
  });
});

describe('a wrong declaration stops start-up:', () => {
  const symbol = Symbol('member');
  @EchoResource()
  class Twice {
    @Echo('a') @Echo('b') member!: Call;
  }
  @EchoResource()
  class Static {
    @Echo('a') static member: Call;
  }
  @EchoResource()
  class Thenable {
    @Echo('a') then!: Call;
  }
  @EchoResource()
  class Symbolic {
    @Echo('a') [symbol]!: Call;
  }
  @EchoResource()
  class Getter {
    @Echo('a') get member() {
      return 1;
    }
  }
  @EchoResource()
  class Initialised {
    @Echo('a') member = async () => 'body';
  }
  @EchoResource()
  class WrappedBelow {
    @Echo('a') @exclaim async member() {}
  }
  @EchoResource()
  @EchoResource()
  class TwoKinds {
    @Echo('a') member!: Call;
  }

  it.each<[Type, RegExp]>([
    [Twice, /^Twice.member: .*two member decorators/],
    [Static, /^Static.member: .*Remove `static`/],
    [Thenable, /^Thenable.then: .*like a promise/],
    [Symbolic, /symbol/],
    [Getter, /^Getter.member: a getter/],
    [Initialised, /^Initialised.member: .*Remove the value/],
    [WrappedBelow, /^WrappedBelow.member: another decorator wraps/],
    [TwoKinds, /^TwoKinds.member: .*two resource decorators/],
  ])('%p', async (type, message) => {
    const starting = rootWith({ providers: [type] }).compile();

    await expect(starting).rejects.toThrow(DefinitionError);
    await expect(starting).rejects.toThrow(message);
  });
});
