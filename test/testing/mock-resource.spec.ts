import { describe, expect, it, jest } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { ArteryModule, DefinitionError } from 'nestjs-artery';
import { mockResource } from 'nestjs-artery/testing';
import { Echo, EchoResource, type Call } from '../support/echo-resource.js';

abstract class Base {
  @Echo('inherited') inherited!: Call;
  @Echo('stream') stream!: () => AsyncIterable<string>;
}

@EchoResource()
abstract class Greeter extends Base {
  @Echo('hello') abstract greet: Call;

  constructor() {
    super();
    throw new Error('the constructor ran');
  }
  get language() {
    return 'en';
  }
  async both() {
    return [await this.greet(), await this.inherited()];
  }
  label() {
    return 'real';
  }
  onModuleInit() {
    throw new Error('the hook ran');
  }
}

describe('mockResource', () => {
  it('is an instance of the class, with the members given', async () => {
    const greet = jest.fn<Call>().mockResolvedValue('mocked');
    const mock = await mockResource(Greeter, { greet, language: 'fr' });

    expect(mock).toBeInstanceOf(Greeter);
    expect([await mock.greet(1), mock.language]).toEqual(['mocked', 'fr']);
    expect(greet).toHaveBeenCalledWith(1);
  });

  it.each(['greet', 'inherited', 'both'] as const)('rejects by name from %s, which was not given', async (name) => {
    const call = mockResource(Greeter, { [name]: undefined })[name]();

    await expect(call).rejects.toThrow(DefinitionError);
    await expect(call).rejects.toThrow(
      `Greeter.${name}: the mock has no such member. Add it: mockResource(Greeter, { ${name}:`,
    );
  });

  it('fails by name from a stream, and from a method that is not async', async () => {
    const mock = mockResource(Greeter);

    await expect(mock.stream()[Symbol.asyncIterator]().next()).rejects.toThrow('Greeter.stream');
    expect(() => mock.label()).toThrow('Greeter.label');
  });

  it("runs a method's real body when it is given from the prototype", async () => {
    const mock = mockResource(Greeter, {
      both: Greeter.prototype.both,
      greet: async () => 'a',
      inherited: async () => 'b',
    });

    expect(await mock.both()).toEqual(['a', 'b']);
  });

  it('can be spied on', async () => {
    const mock = mockResource(Greeter);
    jest.spyOn(mock, 'greet').mockResolvedValue('spied');

    expect(await mock.greet()).toBe('spied');
  });

  it('stands in an app with no root, where its hooks do not run', async () => {
    const mock = mockResource(Greeter);
    const builder = Test.createTestingModule({ imports: [ArteryModule.forFeature([Greeter])] });
    const app = await (await builder.overrideProvider(Greeter).useValue(mock).compile()).init();

    expect(app.get('greeter')).toBe(mock);
    await app.close();
  });
});

// @ts-expect-error: the class has no such member
mockResource(Greeter, { greets: async () => '' });
// @ts-expect-error: the member resolves to a string
mockResource(Greeter, { greet: async () => 1 });
