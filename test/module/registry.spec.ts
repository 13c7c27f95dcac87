import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable, Scope, type ModuleMetadata } from '@nestjs/common';
import { ArteryModule, InvalidArgumentError, ResourceRegistry } from 'nestjs-artery';
import { Echo, EchoResource, rootWith, type Call } from '../support/echo-resource.js';
import { NEST_MAJOR } from '../support/nest-version.js';

@EchoResource()
class TrackResource {
  @Echo('track') call!: Call;
}

@EchoResource({ name: 'albums' })
class AlbumResource {
  @Echo('album') call!: Call;
}

const registryOf = async (metadata: ModuleMetadata) => (await rootWith(metadata).compile()).get(ResourceRegistry);

describe('injection by name', () => {
  @Injectable()
  class Service {
    constructor(
      @Inject('trackResource') readonly tracks: unknown,
      @Inject('albums') readonly albums: unknown,
    ) {}
  }
  const builder = () =>
    rootWith({ imports: [ArteryModule.forFeature([TrackResource, AlbumResource])], providers: [Service] });

  it('gives the instance that the class gives', async () => {
    const app = await builder().compile();

    expect(app.get(Service).tracks).toBe(app.get(TrackResource));
    expect(app.get(Service).albums).toBe(app.get(AlbumResource));
  });

  it('gives what overrides the class', async () => {
    const app = await builder().overrideProvider(TrackResource).useValue({ fake: true }).compile();

    expect(app.get(Service).tracks).toEqual({ fake: true });
  });

  it('is refused for two classes with one name', () => {
    expect(() => ArteryModule.forFeature([TrackResource, AlbumResource], { nameGenerator: () => 'albums' })).toThrow(
      "Two resources are named 'albums': TrackResource and AlbumResource",
    );
  });
});

describe('ResourceRegistry', () => {
  const both = { imports: [ArteryModule.forFeature([TrackResource])], providers: [AlbumResource] };

  it('finds resources by name and by class, however they were registered', async () => {
    const registry = await registryOf(both);

    expect(await registry.get<TrackResource>('trackResource').call()).toBe('track');
    expect(registry.get(AlbumResource)).toBe(registry.get('albums'));
    expect(['albums', TrackResource, 'albumResource'].map((key) => registry.has(key))).toEqual([true, true, false]);
    expect(registry.list()).toEqual([
      { name: 'albums', resource: AlbumResource },
      { name: 'trackResource', resource: TrackResource },
    ]);
  });

  it('lists the names when one is unknown', async () => {
    const registry = await registryOf(both);

    expect(() => registry.get('tracks')).toThrow(InvalidArgumentError);
    expect(() => registry.get('tracks')).toThrow("no resource 'tracks'. The app has: albums, trackResource.");
  });

  it('lists the candidates when a name is ambiguous', async () => {
    const imports = [ArteryModule.forFeature([TrackResource], { nameGenerator: () => 'albums' })];
    const registry = await registryOf({ imports, providers: [AlbumResource] });

    expect(() => registry.get('albums')).toThrow(/ambiguous: AlbumResource as 'albums'; TrackResource as 'albums'/);
    expect(await registry.get(TrackResource).call()).toBe('track');
  });

  it('takes one class that is registered twice for one resource', async () => {
    const imports = [ArteryModule.forFeature([TrackResource]), ArteryModule.forFeature([TrackResource])];
    const registry = await registryOf({ imports, providers: [TrackResource] });

    expect(await registry.get<TrackResource>('trackResource').call()).toBe('track');
    expect(registry.list()).toHaveLength(1);
  });

  it('does not choose between two registrations of a class that are served differently', async () => {
    class Silent {
      createHandler = () => async () => '';
    }
    const registry = await registryOf({
      imports: [ArteryModule.forFeature([TrackResource], { factory: Silent, nameGenerator: () => 'silent' })],
      providers: [TrackResource],
    });

    expect(() => registry.get(TrackResource)).toThrow('ambiguous');
    expect(await registry.get<TrackResource>('silent').call()).toBe('');
  });

  it.each([Scope.REQUEST, Scope.TRANSIENT])('has no single instance to give in scope %d', async (scope) => {
    const registry = await registryOf({ imports: [ArteryModule.forFeature([TrackResource], { scope })] });

    expect(() => registry.get(TrackResource)).toThrow('request-scoped or transient');
  });

  it('hands out nothing half built', async () => {
    @EchoResource()
    class Early {
      constructor(registry: ResourceRegistry) {
        registry.get(Early);
      }
    }

    await expect(registryOf({ providers: [Early] })).rejects.toThrow('is not built yet');
  });

  it('serves the shutdown hooks, and then says that the app is closed', async () => {
    let atShutdown: unknown;
    @Injectable()
    class Closer {
      constructor(private readonly registry: ResourceRegistry) {}
      // Nest 10 shuts down imported modules first.
      async [NEST_MAJOR > 10 ? 'onApplicationShutdown' : 'beforeApplicationShutdown']() {
        atShutdown = await this.registry.get(AlbumResource).call();
      }
    }
    const app = await (await rootWith({ providers: [Closer, AlbumResource] }).compile()).init();
    const registry = app.get(ResourceRegistry);
    await app.close();

    expect(atShutdown).toBe('album');
    expect(() => registry.get('albums')).toThrow('The app is closed');
  });

  it('knows only its own app', async () => {
    await registryOf(both);

    expect((await registryOf({})).list()).toEqual([]);
  });
});
