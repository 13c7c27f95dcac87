import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module, Scope, type Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  ArteryModule,
  createMemberDecorator,
  createResourceDecorator,
  DefinitionError,
  type MemberContext,
  type ResourceFactory,
} from 'nestjs-artery';
import { Echo, rootWith } from '../support/echo-resource.js';

function resourceServedBy(factory: Type) {
  const Member = createMemberDecorator<number>();
  const Kind = createResourceDecorator<{ colour: string }>({ factory });
  @Kind({ colour: 'red' })
  class Custom {
    @Member(7) call!: (...args: unknown[]) => any;
  }
  return Custom;
}

@Module({
  providers: [{ provide: 'word', useFactory: () => new Promise((resolve) => setImmediate(resolve, 'late')) }],
  exports: ['word'],
})
class WordModule {}

@Injectable()
class WordFactory implements ResourceFactory {
  constructor(@Inject('word') private readonly word: string) {}
  createHandler = () => async () => this.word;
}

describe('a ResourceFactory', () => {
  it('is told of the resource, once it has prepared, and then of each member', async () => {
    class Reporting implements ResourceFactory {
      prepared: unknown;
      async prepare(context: unknown) {
        await new Promise(setImmediate);
        this.prepared = context;
      }
      createHandler(context: MemberContext<unknown, unknown>) {
        const { prepared } = this;
        return async (...args: unknown[]) => ({ prepared, context, args });
      }
    }
    const Custom = resourceServedBy(Reporting);
    const app = await rootWith({ imports: [ArteryModule.forFeature([Custom], { dataSource: 'main' })] }).compile();
    const resource = { resource: Custom, resourceName: 'custom', options: { colour: 'red', dataSource: 'main' } };

    expect(await app.get(Custom).call(1, 2)).toEqual({
      prepared: { ...resource, lazy: false },
      context: { ...resource, name: 'call', metadata: 7 },
      args: [1, 2],
    });
  });

  it("injects from forRoot's imports", async () => {
    const Custom = resourceServedBy(WordFactory);
    const imports = [ArteryModule.forRoot({ imports: [WordModule] })];
    const app = await Test.createTestingModule({ imports, providers: [Custom] }).compile();

    expect(await app.get(Custom).call()).toBe('late');
  });

  it("is the app's own provider where there is one", async () => {
    const Custom = resourceServedBy(WordFactory);
    const app = await rootWith({ imports: [WordModule], providers: [Custom, WordFactory] }).compile();

    expect(await app.get(Custom).call()).toBe('late');
  });

  it('injects from the imports of the registration that names it', async () => {
    const Custom = resourceServedBy(class Unused {});
    const feature = ArteryModule.forFeature([Custom], { factory: WordFactory, imports: [WordModule] });

    expect(await (await rootWith({ imports: [feature] }).compile()).get(Custom).call()).toBe('late');
  });

  it.each([true, false])('cannot inject a resource that it serves (provided: %s)', async (provided) => {
    @Injectable()
    class Circular {
      constructor(@Inject('custom') readonly custom: unknown) {}
      createHandler = () => async () => null;
    }
    const feature = { ...ArteryModule.forFeature([resourceServedBy(Circular)]), global: true };

    await expect(rootWith({ imports: [feature], providers: provided ? [Circular] : [] }).compile()).rejects.toThrow(
      /^Custom.call: .*waits for itself/,
    );
  });

  class Refusing {
    createHandler() {
      throw new DefinitionError('it is wrong.');
    }
  }
  class Asynchronous {
    async createHandler() {}
  }
  @Injectable({ scope: Scope.REQUEST })
  class PerRequest extends Refusing {}

  it.each<[Type, RegExp]>([
    [Refusing, /^Custom.call: it is wrong.$/],
    [Asynchronous, /must return the function/],
    [class Empty {}, /needs a method createHandler/],
    [PerRequest, /request-scoped or transient/],
  ])('like %p stops start-up', async (factory, message) => {
    await expect(rootWith({ providers: [resourceServedBy(factory), factory] }).compile()).rejects.toThrow(message);
  });

  it('of a lazy resource fails at first use, whether the member is awaited or read', async () => {
    const Custom = resourceServedBy(Refusing);
    const app = await rootWith({ imports: [ArteryModule.forFeature([Custom], { lazy: true })] }).compile();

    await expect(app.get(Custom).call()).rejects.toThrow('Custom.call: it is wrong.');
    await expect(app.get(Custom).call()[Symbol.asyncIterator]().next()).rejects.toThrow('it is wrong.');
  });

  it("is never handed another kind's member", async () => {
    @(createResourceDecorator({ factory: WordFactory })())
    class Mixed {
      @Echo('a') call!: () => unknown;
    }

    await expect(rootWith({ providers: [Mixed] }).compile()).rejects.toThrow(/^Mixed.call: .*another kind/);
  });
});
