// Testing a service: its resource is replaced, so there is no forRoot and no database.
import { describe, expect, it } from '@jest/globals';
import { NotFoundException } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { mockResource } from 'nestjs-artery/testing';
import { AlbumResource } from '../src/albums/album.resource.js';
import { AlbumsModule } from '../src/albums/albums.module.js';
import { AlbumsService } from '../src/albums/albums.service.js';

async function serviceWith(withTracks: AlbumResource['withTracks']) {
  const moduleRef = await Test.createTestingModule({ imports: [AlbumsModule] })
    .overrideProvider(AlbumResource)
    .useValue(mockResource(AlbumResource, { withTracks }))
    .compile();
  return moduleRef.get(AlbumsService);
}

describe('AlbumsService', () => {
  it('adds up the running time', async () => {
    const service = await serviceWith(async (id) => ({
      id,
      title: 'Two Sides',
      artist: { id: 1, name: 'A Band' },
      tracks: [
        { id: 1, name: 'A', milliseconds: 1000, unitPrice: '0.99' },
        { id: 2, name: 'B', milliseconds: 500, unitPrice: '0.99' },
      ],
    }));

    expect(await service.details(7)).toMatchObject({ id: 7, milliseconds: 1500 });
  });

  it('says that an album is missing', async () => {
    const service = await serviceWith(async () => null);

    await expect(service.details(7)).rejects.toThrow(NotFoundException);
  });
});
