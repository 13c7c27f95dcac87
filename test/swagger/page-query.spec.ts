import { afterAll, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Controller, Get, Inject, Post, Query, ValidationPipe, type INestApplication } from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { ApiProperty, ApiPropertyOptional, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { IsOptional, IsString } from 'class-validator';
import { ArteryExceptionFilter, ArteryModule, ArteryResource, CrudResource, DefinitionError } from 'nestjs-artery';
import { ApiPage, ApiScroll, PageQuery, ScrollQuery } from 'nestjs-artery/swagger';
import request from 'supertest';
import { Column, Entity, PrimaryColumn } from 'typeorm';

// Fastify's middleware plugin requires an ES module, which Jest cannot do on Node 20. These routes have no middleware.
jest.unstable_mockModule('@fastify/middie', () => ({ default: undefined }));
const { FastifyAdapter } = await import('@nestjs/platform-fastify');

@Entity()
class Song {
  @ApiProperty() @PrimaryColumn('integer') id!: number;
  @ApiProperty() @Column('text') composer!: string;
}

@ArteryResource({ entity: Song })
class SongResource extends CrudResource<Song> {}

class SongQuery extends PageQuery {
  @ApiPropertyOptional() @IsOptional() @IsString() composer?: string;
}

@Controller()
class SongsController {
  constructor(@Inject(SongResource) private readonly songs: SongResource) {}

  @Get('songs')
  @ApiPage(Song, { sortable: ['id', 'composer'] })
  page(@Query() query: SongQuery) {
    return this.songs.findPage(query, query, { skipUndefined: true, sortable: ['id', 'composer'] });
  }

  @Get('feed')
  @ApiScroll(Song)
  scroll(@Query() query: ScrollQuery) {
    return this.songs.scroll({}, query);
  }

  @Post('search')
  @ApiPage(Song, { status: 201, description: 'The matches.' })
  search() {
    return this.songs.findPage({});
  }
}

const ids = ({ body }: request.Response) => body.items.map(({ id }: Song) => id);

describe.each([
  ['Express', () => new ExpressAdapter(), false],
  ['Fastify', () => new FastifyAdapter({ skipMiddie: true }), false],
  ['Express with implicit conversion', () => new ExpressAdapter(), true],
])('PageQuery and ScrollQuery on %s', (_, adapter, enableImplicitConversion) => {
  let app: INestApplication;
  const get = (path: string) => request(app.getHttpServer()).get(path);
  const documented = () => SwaggerModule.createDocument(app, new DocumentBuilder().build()) as any;

  beforeAll(async () => {
    const moduleRef = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:', entities: [Song], synchronize: true }),
        ArteryModule.forRoot(),
        ArteryModule.forFeature([SongResource]),
      ],
      controllers: [SongsController],
      providers: [{ provide: 'APP_FILTER', useClass: ArteryExceptionFilter }],
    }).compile();
    app = moduleRef.createNestApplication(adapter(), { logger: false });
    app.useGlobalPipes(
      new ValidationPipe({
        whitelist: true,
        forbidNonWhitelisted: true,
        transform: true,
        transformOptions: { enableImplicitConversion },
      }),
    );
    await app.listen(0, '127.0.0.1');
    await app.get(SongResource).insertMany([1, 2, 3, 4, 5].map((id) => ({ id, composer: id % 2 ? 'Bach' : 'Ives' })));
  });
  afterAll(() => app.close());

  it('passes a filter DTO as the page request', async () => {
    const { body } = await get('/songs?composer=Bach&page=2&size=2&sort=-id').expect(200);

    const items = [{ id: 1, composer: 'Bach' }];
    expect(body).toEqual({ items, page: 2, size: 2, hasNext: false, total: 3, pageCount: 2 });
  });

  it.each(['sort=-composer,id', 'sort=composer,desc&sort=id', 'sort=composer:DESC,id:asc'])(
    'sorts by ?%s',
    async (query) => expect(ids(await get(`/songs?${query}`).expect(200))).toEqual([2, 4, 1, 3, 5]),
  );

  it('skips the count for count=false', async () => {
    expect((await get('/songs?count=false').expect(200)).body.total).toBeNull();
  });

  it.each(['', 'page=&size=&sort=&count='])('gives the first page for ?%s', async (query) => {
    expect((await get(`/songs?${query}`).expect(200)).body).toMatchObject({ page: 1, size: 20, total: 5 });
  });

  it('scrolls to the end', async () => {
    const first = await get('/feed?size=3&sort=-id&after=').expect(200);
    const second = await get(`/feed?size=3&sort=-id&after=${first.body.next}`).expect(200);

    expect([ids(first), ids(second), second.body.next]).toEqual([[5, 4, 3], [2, 1], null]);
  });

  it.each([
    ['/songs?page=0', '`page` must be a positive whole number'],
    ['/songs?page=1e3', '`page` must be a positive whole number'],
    ['/songs?size=1&size=2', '`size` is given more than once'],
    ['/songs?count=maybe', '`count` must be true or false'],
    ['/songs?sort=id:up', 'at most one direction'],
    ['/songs?sort=secret', 'Cannot sort by'],
    ['/songs?size=999999', '`size` must be at most'],
    ['/songs?after=abc', 'property after should not exist'],
    ['/feed?page=2', 'property page should not exist'],
    ['/feed?after=abc', 'after'],
  ])('answers %s with 400', async (path, message) => {
    expect(String((await get(path).expect(400)).body.message)).toContain(message);
  });

  it('documents the query parameters', () => {
    const { paths } = documented();
    const parametersOf = (path: string) =>
      Object.fromEntries(paths[path].get.parameters.map((each: any) => [each.name, each]));
    const optional = (type: string) => ({ in: 'query', required: false, schema: { type } });

    expect(paths['/songs'].get.parameters).toHaveLength(5);
    expect(parametersOf('/songs')).toMatchObject({
      page: optional('integer'),
      size: optional('integer'),
      sort: { ...optional('string'), description: expect.stringContaining('id, composer') },
      count: optional('boolean'),
      composer: optional('string'),
    });
    expect(Object.keys(parametersOf('/feed'))).toEqual(['size', 'sort', 'after']);
  });

  it.each(['/songs', '/feed'])('documents each field that %s answers with, and the type of its items', async (path) => {
    const { paths, components } = documented();
    const { schema } = paths[path].get.responses[200].content['application/json'];

    expect(schema.required.sort()).toEqual(Object.keys((await get(path)).body).sort());
    expect(schema.properties.items).toEqual({ type: 'array', items: { $ref: '#/components/schemas/Song' } });
    expect(Object.keys(components.schemas.Song.properties)).toEqual(['id', 'composer']);
  });

  it('documents another status', () => {
    expect(documented().paths['/search'].post.responses).toMatchObject({ 201: { description: 'The matches.' } });
  });
});

it('refuses an item class that is undefined', () => {
  expect(() => ApiPage(undefined as never)).toThrow(DefinitionError);
  expect(() => ApiScroll(undefined as never)).toThrow(/@ApiScroll.*circular import/);
});
