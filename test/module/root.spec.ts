import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, type DynamicModule } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ArteryModule, DefinitionError, type ArteryAsyncOptions, type ArteryOptionsFactory } from 'nestjs-artery';
import { Echo, EchoResource, type Call } from '../support/echo-resource.js';

@EchoResource()
class Greeter {
  @Echo('hello') greet!: Call;
}

class Shout {
  async intercept(_: unknown, next: () => Promise<unknown>) {
    return String(await next()).toUpperCase();
  }
}

@Injectable()
class Settings implements ArteryOptionsFactory {
  async createArteryOptions() {
    await new Promise(setImmediate);
    return { interceptors: [Shout] };
  }
}

@Module({ providers: [Settings], exports: [Settings] })
class SettingsModule {}

const start = (...imports: DynamicModule[]) => Test.createTestingModule({ imports, providers: [Greeter] }).compile();

describe('forRootAsync', () => {
  const imports = [SettingsModule];

  it.each<[string, ArteryAsyncOptions]>([
    ['useFactory', { imports, inject: [Settings], useFactory: (from: Settings) => from.createArteryOptions() }],
    ['useClass', { useClass: Settings }],
    ['useExisting', { imports, useExisting: Settings }],
  ])('takes its options from %s', async (_, options) => {
    const app = await start(ArteryModule.forRootAsync(options));

    expect(await app.get(Greeter).greet()).toBe('HELLO');
  });

  it.each<ArteryAsyncOptions>([{}, { useClass: Settings, useExisting: Settings }])('needs one source', (options) => {
    expect(() => ArteryModule.forRootAsync(options)).toThrow('exactly one of');
  });

  it.each<[any, string]>([
    [undefined, 'must return an object'],
    [{ scan: { paths: '.' } }, '`scan` is needed before any factory runs'],
    [{ interceptors: [new Shout()] }, 'a list of classes'],
  ])('refuses the options %j', async (options, message) => {
    await expect(start(ArteryModule.forRootAsync({ useFactory: () => options }))).rejects.toThrow(message);
  });

  it('refuses an option that stands beside the factory, where it would have no effect', () => {
    expect(() => ArteryModule.forRootAsync({ useClass: Settings, verify: 'error' } as any)).toThrow(
      'takes no `verify`',
    );
  });

  it("passes on its factory's error", async () => {
    const useFactory = () => Promise.reject(new Error('no settings'));

    await expect(start(ArteryModule.forRootAsync({ useFactory }))).rejects.toThrow('no settings');
  });

  it('cannot take its options from a resource', async () => {
    const imports = [ArteryModule.forFeature([Greeter])];
    const starting = start(ArteryModule.forRootAsync({ imports, inject: [Greeter], useFactory: () => ({}) }));

    await expect(starting).rejects.toThrow(DefinitionError);
    await expect(starting).rejects.toThrow(/waits for itself.*ArteryOptions/);
  });
});

describe('forRoot', () => {
  it('is imported once an app', async () => {
    await expect(start(ArteryModule.forRoot(), ArteryModule.forRoot())).rejects.toThrow('imported more than once');
  });

  it('gives each app its own options', async () => {
    const apps = await Promise.all([
      start(ArteryModule.forRoot({ interceptors: [Shout] })),
      start(ArteryModule.forRoot()),
    ]);

    expect(await Promise.all(apps.map((app) => app.get(Greeter).greet()))).toEqual(['HELLO', 'hello']);
  });
});
