import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { inspect } from 'node:util';
import { runInThisContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ArteryError, ArteryModule, DefinitionError, InvalidArgumentError } from 'nestjs-artery';
import {
  ArteryHttpModule,
  HttpDelete,
  HttpGet,
  HttpPatch,
  HttpPost,
  HttpPut,
  HttpResource,
  HttpResourceError,
  type HttpSettings,
} from 'nestjs-artery/http';
import { LocalServer } from './local-server.js';

type Call = (...args: any[]) => Promise<any>;

@HttpResource({ headers: { 'x-client': 'declared', 'X-Tier': 'declared' } })
class AlbumApi {
  @HttpGet('/albums') list!: Call;
  @HttpGet('/albums/:id') byId!: Call;
  @HttpGet('/albums/:id/notes', { as: 'text' }) notes!: Call;
  @HttpGet('/albums/:id/tracks/:track', { args: ['id', 'track', 'format'] }) track!: Call;
  @HttpGet('/artists/:artist.id/albums') byArtist!: Call;
  @HttpGet('/albums/:id\\.json\\:raw') escaped!: Call;
  @HttpGet('/files/:stem:suffix') file!: Call;
  @HttpGet('/search?type=album&q=:text') search!: Call;
  @HttpPost('/albums') create!: Call;
  @HttpPost('/albums/:id/play') play!: Call;
  @HttpPut('/albums/:album.id') replace!: Call;
  @HttpPatch('/albums/:id') change!: Call;
  @HttpDelete('/albums') purge!: Call;
}

const server = new LocalServer();
const other = new LocalServer();
let api: AlbumApi;

const start = (...imports: NonNullable<ModuleMetadata['imports']>) =>
  Test.createTestingModule({ imports: [ArteryModule.forRoot(), ...imports] }).compile();

async function apiWith(settings: HttpSettings): Promise<AlbumApi> {
  const http = ArteryHttpModule.forRoot({ albumApi: { baseUrl: server.url, ...settings } });
  return (await start(http, ArteryModule.forFeature([AlbumApi]))).get(AlbumApi);
}

async function failureOf(call: Promise<unknown>): Promise<any> {
  await expect(call).rejects.toBeInstanceOf(ArteryError);
  return call.catch((error) => error);
}

beforeAll(async () => {
  await Promise.all([server.start(), other.start()]);
  api = await apiWith({ headers: { authorization: 'Bearer secret', 'x-api-key': 'secret' } });
});
afterEach(() => [server, other].forEach((each) => each.reset()));
afterAll(() => Promise.all([server.stop(), other.stop()]));

describe('a request', () => {
  const day = new Date('2024-03-01T00:00:00Z');
  const hidesHash = { id: 1, name: 'a', hash: 'h', toJSON: () => ({ id: 1, name: 'a' }) };

  it.each<[keyof AlbumApi, unknown[], string]>([
    ['list', [], 'GET /albums'],
    ['byId', [0], 'GET /albums/0'],
    ['byId', [9007199254740993n], 'GET /albums/9007199254740993'],
    ['byId', [{ id: 7, full: false }], 'GET /albums/7?full=false'],
    ['byId', ['a/../b?c=d#e f%2e\\é$&'], 'GET /albums/a%2F..%2Fb%3Fc%3Dd%23e%20f%252e%5C%C3%A9%24%26'],
    ['byId', ['%2e%2e'], 'GET /albums/%252e%252e'],
    ['track', [1, 2, 'ogg'], 'GET /albums/1/tracks/2?format=ogg'],
    ['track', [1, 2], 'GET /albums/1/tracks/2'],
    ['byArtist', [{ artist: { id: 3 }, page: 2 }], 'GET /artists/3/albums?page=2'],
    ['escaped', [5], 'GET /albums/5.json:raw'],
    ['search', [{ text: 'a&b=..', size: 5 }], 'GET /search?type=album&q=a%26b%3D..&size=5'],
    ['search', [''], 'GET /search?type=album&q='],
    ['list', [{ tag: ['a', 'b+'], skip: undefined, 'k&': '' }], 'GET /albums?tag=a&tag=b%2B&k%26='],
    ['list', [{ since: day }], 'GET /albums?since=2024-03-01T00%3A00%3A00.000Z'],
    ['purge', [{ id: [1, 2] }], 'DELETE /albums?id=1&id=2'],
    ['create', [{ title: 'x', year: null, skip: undefined }], 'POST /albums {"title":"x","year":null}'],
    ['create', [[{ at: day }]], 'POST /albums [{"at":"2024-03-01T00:00:00.000Z"}]'],
    ['create', [{}], 'POST /albums {}'],
    ['play', [4], 'POST /albums/4/play'],
    ['change', [Object.freeze({ id: 4, title: 'x' })], 'PATCH /albums/4 {"title":"x"}'],
    ['change', [hidesHash], 'PATCH /albums/1 {"name":"a"}'],
    ['replace', [{ album: { id: 4, title: 'x' } }], 'PUT /albums/4 {"album":{"title":"x"}}'],
  ])('%s (case %#) is sent as written', async (member, args, line) => {
    expect(await api[member](...args)).toEqual({ ok: true });
    expect(server.lines).toEqual([line]);
  });

  const circular: any = {};
  circular.self = circular;

  it.each<[keyof AlbumApi, unknown[], RegExp]>([
    ['byId', ['.'], /'\.' or '\.\.'/],
    ['byId', ['..'], /'\.' or '\.\.'/],
    ['file', [{ stem: '.', suffix: '.' }], /'\.' or '\.\.'/],
    ['byId', [''], /:id is empty/],
    ['byId', [], /:id is missing/],
    ['byId', [{ ID: 1 }], /:id is missing or undefined. The argument has: ID/],
    ['byId', [null], /:id is null/],
    ['byId', [NaN], /:id must be/],
    ['byId', [[1, 2]], /:id must be/],
    ['byId', ['\ud800'], /:id must be/],
    ['byId', [new Date(NaN)], /:id must be/],
    ['byArtist', [3], /nested property/],
    ['file', ['a'], /lone value/],
    ['list', [new URLSearchParams('a=1')], /lone value/],
    ['change', [1, { title: 'x' }], /more arguments/],
    ['list', [{ id: [] }], /empty list/],
    ['list', [{ genre: null }], /genre is null/],
    ['list', [{ range: { from: 1 } }], /range must be/],
    ['purge', [{ artist: undefined }], /could remove more/],
    ['create', [{ price: NaN }], /'price'/],
    ['create', [{ at: new Date(NaN) }], /'at'/],
    ['create', [{ tags: new Set(['a']) }], /'tags'/],
    ['create', [{ id: 1n }], /'id'/],
    ['create', [[undefined]], /'0'/],
    ['create', [circular], /contains itself/],
  ])('%s (case %#) is refused before it is sent', async (member, args, message) => {
    const error = await failureOf(api[member](...args));

    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error).toMatchObject({ statement: `AlbumApi.${member}`, message: expect.stringMatching(message) });
    expect(server.received).toEqual([]);
  });

  it('has a content type only with a body', async () => {
    await api.create({});
    await api.play(1);

    expect(server.received.map(({ headers }) => headers['content-type'])).toEqual(['application/json', undefined]);
  });

  it('keeps the path of baseUrl', async () => {
    await (await apiWith({ baseUrl: `${server.url}/v2/` })).byId(1);

    expect(server.lines).toEqual(['GET /v2/albums/1']);
  });
});

describe('headers', () => {
  it("are the decorator's, under those of the module, whose function is asked at each call", async () => {
    let calls = 0;
    const fresh = await apiWith({ headers: async () => ({ 'x-tier': `token ${++calls}` }) });
    await fresh.list();
    await fresh.list();

    expect(server.received.map(({ headers }) => [headers['x-client'], headers['x-tier']])).toEqual([
      ['declared', 'token 1'],
      ['declared', 'token 2'],
    ]);
  });

  it.each<any>([{ a: 'secret\r\nb: c' }, { a: 'secret\n' }, { 'a\nsecret': 'b' }, { a: undefined }, new Map()])(
    'like %j are refused, and not quoted',
    async (headers) => {
      const atStart = await failureOf(apiWith({ headers }));
      const atCall = await failureOf((await apiWith({ headers: () => headers })).list());

      expect(atStart).toBeInstanceOf(DefinitionError);
      expect(atCall).toBeInstanceOf(InvalidArgumentError);
      expect(atStart.message + atCall.message).not.toContain('secret');
      expect(server.received).toEqual([]);
    },
  );
});

describe('an answer', () => {
  it.each<[number, string | undefined, unknown]>([
    [204, undefined, null],
    [200, '', null],
    [200, 'false', false],
    [201, '\ufeff{"a":[1]}', { a: [1] }],
    [200, '["\\"9007199254740993",0.12345678901234568,1e300]', ['"9007199254740993', 0.12345678901234568, 1e300]],
  ])('%d %j is returned', async (status, body, result) => {
    server.answer(status, body);

    expect(await api.list()).toEqual(result);
  });

  it.each([
    ['<html>Sign in</html>', /not JSON/],
    ['{"a":"\\\\","id":-9007199254740993}', /cannot hold exactly/],
  ])('%s is an error, unless text was asked for', async (body, message) => {
    server.answer(200, body).answer(200, body);

    const error = await failureOf(api.list());
    expect(error).toMatchObject({ reason: 'body', status: 200, body, message: expect.stringMatching(message) });
    expect(await api.notes(1)).toBe(body);
  });

  it('is decoded by its charset, and never garbled', async () => {
    const latin = Buffer.from('café', 'latin1');
    server.answer(200, latin, { 'content-type': 'text/plain; charset=ISO-8859-1' }).answer(200, latin).answer(204);

    expect(await api.notes(1)).toBe('café');
    expect(await failureOf(api.notes(1))).toMatchObject({ reason: 'body' });
    expect(await api.notes(1)).toBe('');
  });

  it.each<[number, string, unknown]>([
    [404, '{"error":"gone"}', { error: 'gone' }],
    [502, 'Bad gateway', 'Bad gateway'],
    [500, '', null],
    [302, '', null],
  ])('%d %j is an HttpResourceError', async (status, text, body) => {
    server.answer(status, text);
    const error = await failureOf(api.byId(1));

    expect(error).toBeInstanceOf(HttpResourceError);
    expect(error).toMatchObject({ code: 'ARTERY_HTTP', reason: 'status', status, body, statement: 'AlbumApi.byId' });
    expect(error.message).toBe(`AlbumApi.byId: GET /albums/:id answered ${status}.`);
  });

  it('that fails leaves no argument in a logged error, whose stack reaches the caller', async () => {
    server.answer(400, '{"echo":"secret"}');
    const loadTheAlbum = async () => await api.byId('secret');
    const error = await failureOf(loadTheAlbum());

    expect(inspect(error) + JSON.stringify(error)).not.toContain('secret');
    expect(error.stack).toContain('loadTheAlbum');
  });

  it('is read up to maxResponseBytes, counted after decompression', async () => {
    const small = await apiWith({ maxResponseBytes: 100 });
    server.answer(200, 'x'.repeat(100)).answer(200, gzipSync('x'.repeat(101)), { 'content-encoding': 'gzip' });

    expect(await small.notes(1)).toHaveLength(100);
    expect(await failureOf(small.notes(1))).toMatchObject({ reason: 'body', status: 200 });
  });

  it('is dropped past 10 MiB by default, without waiting for its end', async () => {
    let closed: Promise<unknown> | undefined;
    server.next((response) => {
      closed = once(response, 'close');
      response.write(Buffer.alloc(10 * 1024 * 1024 + 1));
    });

    await expect(api.notes(1)).rejects.toThrow('more than 10485760 bytes');
    await closed;
  });

  it('that is cut short is a connection error', async () => {
    server.next((response) => response.writeHead(200, { 'content-length': 9 }).write('12', () => response.destroy()));

    expect(await failureOf(api.list())).toMatchObject({ code: 'ARTERY_HTTP', reason: 'connection' });
  });
});

describe('the timeout', () => {
  it('is 30 seconds by default, covers the body, and ends the request', async () => {
    const timers = jest.spyOn(globalThis, 'setTimeout');
    let closed: Promise<unknown> | undefined;
    server.next((response) => {
      closed = once(response, 'close');
      const [expire] = timers.mock.calls.find(([, ms]) => ms === 30_000)!;
      response.write('[1,', () => expire());
    });
    const error = await failureOf(api.list()).finally(() => timers.mockRestore());

    expect(error).toMatchObject({ reason: 'timeout', status: undefined });
    await closed;
  });

  it('covers a headers function that never returns', async () => {
    const stuck = await apiWith({ timeoutMs: 1, headers: () => new Promise(() => {}) });

    await expect(stuck.list()).rejects.toThrow('did not finish within 1 ms');
  });
});

describe('a redirect', () => {
  const credentials = ({ received }: LocalServer) =>
    received.map(({ headers }) => [headers.authorization, headers['x-api-key']].filter(Boolean).length);

  it('keeps credentials within the origin, and drops them for good once it leaves', async () => {
    server.answer(301, '', { location: '/moved' }).answer(302, '', { location: `${other.url}/away` });
    other.answer(307, '', { location: `${server.url}/back` });

    expect(await api.list()).toEqual({ ok: true });
    expect(server.lines).toEqual(['GET /albums', 'GET /moved', 'GET /back']);
    expect([credentials(server), credentials(other)]).toEqual([[2, 2, 0], [0]]);
  });

  it('repeats a write after a 307, and reads its result after a 303', async () => {
    server.answer(307, '', { location: '/new' }).answer(303, '', { location: '/albums/9' });
    await api.create({ a: 1 });

    expect(server.lines).toEqual(['POST /albums {"a":1}', 'POST /new {"a":1}', 'GET /albums/9']);
  });

  it('never turns a write into a read, nor takes it to another origin', async () => {
    server.answer(301, '', { location: '/new' }).answer(308, '', { location: other.url });

    expect(await failureOf(api.create({}))).toMatchObject({ reason: 'redirect', status: 301 });
    expect(await failureOf(api.create({}))).toMatchObject({ reason: 'redirect', status: 308 });
    expect([server.received.length, other.received.length]).toEqual([2, 0]);
  });

  it('is followed ten times at most, and only to http', async () => {
    for (let hop = 0; hop <= 10; hop++) server.answer(302, '', { location: '/again' });
    server.answer(302, '', { location: 'data:application/json,1' });

    await expect(api.list()).rejects.toThrow('more than 10 times');
    await expect(api.list()).rejects.toThrow('not a plain http or https URL');
  });
});

describe('settings', () => {
  function declared(path: string, options?: object, settings: object = { baseUrl: server.url }) {
    @HttpResource(settings)
    class Declared {
      @HttpGet(path, options) call!: Call;
    }
    return Declared;
  }

  it('may all be in the decorator, with no ArteryHttpModule and no database', async () => {
    const Declared = declared('/ping');
    const app = await Test.createTestingModule({ imports: [ArteryModule.forRoot()], providers: [Declared] }).compile();
    await app.init();
    await app.get(Declared).call();
    await app.close();

    expect(server.lines).toEqual(['GET /ping']);
  });

  it('come from forRootAsync, under the name that a nameGenerator gave, and win', async () => {
    @Injectable()
    class Config {
      url = () => new Promise<string>((resolve) => setImmediate(resolve, other.url));
    }
    @Module({ providers: [Config], exports: [Config] })
    class ConfigModule {}
    const Declared = declared('/ping');
    const app = await start(
      ArteryModule.forFeature([Declared], { nameGenerator: () => 'billing' }),
      ArteryHttpModule.forRootAsync({
        imports: [ConfigModule],
        inject: [Config],
        useFactory: async (config: Config) => ({ billing: { baseUrl: await config.url() }, loadedLater: {} }),
      }),
    );
    await app.get(Declared).call();

    expect([server.lines, other.lines]).toEqual([[], ['GET /ping']]);
  });

  it('under a misspelt name stop start-up', async () => {
    const http = ArteryHttpModule.forRoot({ declard: { baseUrl: other.url } });

    await expect(start(http, ArteryModule.forFeature([declared('/')]))).rejects.toThrow(/'declard'.*'declared'/);
  });

  it('are given once', async () => {
    await expect(start(ArteryHttpModule.forRoot({}), ArteryHttpModule.forRoot({}))).rejects.toThrow('more than once');
  });

  it('cannot come from an HTTP resource, which needs them itself', async () => {
    const Declared = declared('/');
    const imports = [ArteryModule.forFeature([Declared])];
    const http = ArteryHttpModule.forRootAsync({ imports, inject: [Declared], useFactory: () => ({}) });

    await expect(start(http)).rejects.toThrow(/Declared.call: .*waits for itself/);
  });

  it.each<[object, RegExp]>([
    [{ baseUrl: undefined }, /no baseUrl.*albumApi/],
    [{ baseUrl: 'albums' }, /http or https/],
    [{ baseUrl: 'ftp://127.0.0.1' }, /http or https/],
    [{ baseUrl: 'http://a:b@127.0.0.1' }, /credentials in `headers`/],
    [{ baseUrl: 'http://127.0.0.1/?a=1' }, /no query/],
    [{ timeoutMs: 0 }, /timeoutMs/],
    [{ timeoutMs: 2 ** 31 }, /timeoutMs/],
    [{ maxResponseBytes: NaN }, /maxResponseBytes/],
    [{ baseURL: 'x' }, /with only: baseUrl/],
  ])('like %j stop start-up', async (settings, message) => {
    const error = await failureOf(apiWith(settings));

    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toMatch(message);
  });

  it.each<[string, object, RegExp]>([
    ['albums', {}, /begin with '\/'/],
    ['/a/../b', {}, /segment/],
    ['/a#b', {}, /'#'/],
    ['/e/{id}', {}, /Write :id/],
    ['/:id', { args: ['key'] }, /reads :id/],
    ['/:id', { args: ['id', 'id'] }, /different names/],
    ['/', { as: 'blob' }, /`as`/],
  ])('a member with %j and %j stops start-up', async (path, options, message) => {
    const error = await failureOf(start(ArteryModule.forFeature([declared(path, options)])));

    expect(error).toMatchObject({ code: 'ARTERY_DEFINITION', statement: 'Declared.call' });
    expect(error.message).toMatch(message);
  });
});

describe('text outside ASCII', () => {
  it.each([
    ['utf8', '/%C3%A9?q=%C3%A9%20'],
    ['latin1', '/%E9?q=%E9%20'],
  ] as const)('in a Location in %s is followed byte for byte', async (encoding, target) => {
    const head = 'HTTP/1.1 302 Found\r\nLocation: /é?q=é%20\r\nConnection: close\r\nContent-Length: 0\r\n\r\n';
    server.next((response) => response.socket!.end(Buffer.from(head, encoding)));
    await api.list();

    expect(server.lines).toEqual(['GET /albums', `GET ${target}`]);
  });

  it.each([
    ['windows-1252', Buffer.from([0x80, 0x93, 0xe9])],
    ['ISO_8859-1:1987', Buffer.from([0x80, 0x93, 0xe9])],
    ['iso-8859-1', Buffer.from('\ufeff€“é')],
    ['utf-16', Buffer.from('\ufeff€“é', 'utf16le')],
    ['utf-16', Buffer.from('\ufeff€“é', 'utf16le').swap16()],
  ])('in a body labelled %s is decoded, in an error too (%#)', async (charset, body) => {
    const headers = { 'content-type': `text/plain; charset=${charset}` };
    server.answer(200, body, headers).answer(400, body, headers);

    expect(await api.notes(1)).toBe('€“é');
    expect((await failureOf(api.notes(1))).body).toBe('€“é');
  });
});

describe('a timeoutMs beyond the five minutes that fetch allows', () => {
  it('holds for the headers and for the body', async () => {
    await api.list();
    // An agent with timeouts of 1 ms stands for the default one. It checks them about once a second.
    const realGlobal = runInThisContext('globalThis');
    const key = Symbol.for(`undici.globalDispatcher.${parseInt(process.versions.undici!) >= 8 ? 2 : 1}`);
    const original = realGlobal[key];
    const impatient = (realGlobal[key] = new original.constructor({ headersTimeout: 1, bodyTimeout: 1 }));
    try {
      const patient = await apiWith({ timeoutMs: 600_000 });
      const held: ServerResponse[] = [];
      const hold = (withHeaders: boolean) =>
        new Promise((arrived) =>
          server.next((response) => {
            if (withHeaders) response.write(' ');
            arrived(held.push(response));
          }),
        );
      const calls = [];
      for (const withHeaders of [false, true]) {
        const arrived = hold(withHeaders);
        calls.push(patient.list());
        await arrived;
      }
      void hold(false);
      expect((await failureOf(api.list())).message).toContain('UND_ERR_HEADERS_TIMEOUT');
      void hold(true);
      expect((await failureOf(api.list())).message).toContain('UND_ERR_BODY_TIMEOUT');
      for (const response of held) response.end('1');

      expect(await Promise.all(calls)).toEqual([1, 1]);
    } finally {
      realGlobal[key] = original;
      await impatient.destroy();
    }
  });
});
