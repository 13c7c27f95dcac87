import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ArteryModule, ResourceRegistry } from 'nestjs-artery';
import { Echo, EchoResource, rootWith, type Call } from '../support/echo-resource.js';

@EchoResource()
class Greeter {
  @Echo('hello') greet!: Call;
  @Echo('bye') part!: Call;
}

@Injectable()
class Service {
  constructor(readonly greeter: Greeter) {}
}

@Module({ providers: [Service, Greeter] })
class PlainModule {}

@Module({ imports: [ArteryModule.forFeature([Greeter])], providers: [Service] })
class FeatureModule {}

class Fake {
  greet = async () => 'fake';
}

class Subclass extends Greeter {
  override greet = async () => 'fake';
}

@Injectable()
class SubclassWithDependency extends Greeter {
  constructor(@Inject('word') word: string) {
    super();
    this.greet = async () => word;
  }
}

@Module({ providers: [{ provide: 'word', useValue: 'fake' }], exports: ['word'] })
class WordModule {}

describe.each([PlainModule, FeatureModule])('a resource of %p', (feature) => {
  describe.each([
    ['with forRoot', [ArteryModule.forRoot()]],
    ['with no forRoot and no database', []],
  ])('%s', (_, root) => {
    const builder = () =>
      Test.createTestingModule({ imports: [...root, { module: WordModule, global: true }, feature] });
    const override = () => builder().overrideProvider(Greeter);

    it.each([
      ['useValue', () => override().useValue(new Fake())],
      ['useFactory', () => override().useFactory({ factory: () => new Fake() })],
      ['useClass', () => override().useClass(Fake)],
      ['useClass of a subclass', () => override().useClass(Subclass)],
      ['useClass of a subclass with a dependency', () => override().useClass(SubclassWithDependency)],
    ])('is overridden by %s', async (_, overridden) => {
      const app = await (await overridden().compile()).init();

      expect(await app.get(Service).greeter.greet()).toBe('fake');
      await app.close();
    });
  });

  it('is overridden by another resource, which is served', async () => {
    @EchoResource()
    class Loud extends Greeter {
      @Echo('HELLO') declare greet: Call;
    }
    const app = await rootWith({ imports: [feature] })
      .overrideProvider(Greeter)
      .useClass(Loud)
      .compile();
    const { greeter } = app.get(Service);

    expect([await greeter.greet(), await greeter.part()]).toEqual(['HELLO', 'bye']);
    expect(app.get(ResourceRegistry).get(Greeter)).toBe(greeter);
  });

  it('is overridden in the registry too', async () => {
    const fake = new Fake();
    const app = await rootWith({ imports: [feature] })
      .overrideProvider(Greeter)
      .useValue(fake)
      .compile();

    expect(app.get(ResourceRegistry).get('greeter')).toBe(fake);
  });

  it('stays real under useMocker, which does not stand in for forRoot', async () => {
    const app = await rootWith({ imports: [feature] })
      .useMocker(() => ({}))
      .compile();
    const rootless = Test.createTestingModule({ imports: [feature] }).useMocker(() => ({}));

    expect(await app.get(Service).greeter.greet()).toBe('hello');
    await expect(rootless.compile()).rejects.toThrow('Add ArteryModule.forRoot()');
  });
});

describe('useMocker', () => {
  it('fills a resource that no module provides', async () => {
    const builder = Test.createTestingModule({ providers: [Service] });
    const app = await builder.useMocker((token) => (token === Greeter ? new Fake() : undefined)).compile();

    expect(await app.get(Service).greeter.greet()).toBe('fake');
  });

  it("fills a resource's own dependency", async () => {
    @EchoResource()
    class Needy {
      constructor(readonly fake: Fake) {}
    }
    const builder = rootWith({ imports: [ArteryModule.forFeature([Needy])] });
    const app = await builder.useMocker(() => new Fake()).compile();

    expect(await app.get(Needy).fake.greet()).toBe('fake');
  });
});
