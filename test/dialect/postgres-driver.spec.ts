import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { ConnectionError, DefinitionError, QueryTemplate, QueryTimeoutError, sql } from 'nestjs-artery';
import pg from 'pg';
import oldPg from 'pg-without-pipeline';
import { faultFixture } from '../faults/fault.fixture.js';
import { postgres } from '../support/index.js';
import { startNoteApp, useNoteApp } from '../support/note.fixture.js';
import { eventually, failureOf } from '../support/waiting.js';
import { useWarnings } from '../support/warnings.js';

afterEach(() => void jest.restoreAllMocks());

describe.each([
  ['the newest pg', pg],
  ['an older pg', oldPg],
])('on %s', (_, driver) => {
  const app = useNoteApp({ typeorm: { driver, poolSize: 1 } });
  const protocol = () => (app.dataSource.driver as any).master._clients[0].connection;
  const numbers = (count: number) => app.get(QueryTemplate).rows(sql`select generate_series(1, ${count}::int) as n`);
  beforeAll(() => numbers(1));

  it("most rows bypass pg's parser", async () => {
    const emit = jest.spyOn(protocol(), 'emit');

    expect(await numbers(1000)).toHaveLength(1000);
    const parsed = emit.mock.calls.filter(([event]) => event === 'dataRow').length;
    expect(parsed).toBeGreaterThan(0);
    expect(parsed).toBeLessThan(100);
  });

  it('integers are read without parseInt', async () => {
    const parse = jest.spyOn(globalThis, 'parseInt');
    await app.dataSource.query('select 417');
    expect(parse).toHaveBeenCalledWith('417', 10);
    parse.mockClear();

    expect((await numbers(417)).at(-1)).toEqual({ n: 417 });
    expect(parse).not.toHaveBeenCalledWith('417', 10);
  });

  it('a call is one write to the socket', async () => {
    const write = jest.spyOn(protocol().stream, 'write');

    await numbers(2);
    await app.get(QueryTemplate).value(sql`select ${'new'}::text`);

    expect(write).toHaveBeenCalledTimes(2);
  });

  it('a page of a statement with the most values gives its rows, or says that they are too many', async () => {
    const page = (count: number) => {
      const values = sql.join(Array.from({ length: count }, (_, n) => sql`${n}::int`));
      const numbered = sql`select n from unnest(array[${values}]) as n order by n`;
      return app.get(QueryTemplate).page(numbered, { page: 20, size: 1 });
    };

    expect(await page(32_767)).toMatchObject({ items: [{ n: 19 }] });
    expect(await failureOf(page(32_768))).toMatchObject({
      name: 'InvalidArgumentError',
      message: expect.stringContaining('32767'),
    });
  });

  it("a throw inside pg's handling of an answer fails the call, and not the process", async () => {
    protocol().once('rowDescription', () => {
      throw new RangeError('Invalid string length');
    });

    const error = await failureOf(app.get(QueryTemplate).value(sql`select 'unread'`));

    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain('Invalid string length');
    expect(await numbers(1)).toEqual([{ n: 1 }]);
  });
});

describe('with pg-native installed', () => {
  const installed = { ...pg, native: { ...pg, Query: class {} } };

  it('start-up stops with advice that does not rest on nativeDriver, which TypeORM 0.3 ignores when false', async () => {
    const error = await failureOf(startNoteApp({ typeorm: { driver: installed, nativeDriver: {} } }));
    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toContain('driver: { ...pg, native: null }');

    const app = await startNoteApp({ typeorm: { driver: { ...installed, native: null }, nativeDriver: {} } });
    expect(await app.notes.add('a').finally(() => app.close())).toBe(1);
  });
});

describe.each(['postgres', 'direct'])('behind a proxy that takes only TLS, with %s negotiation', (sslnegotiation) => {
  const SSL_REQUEST = Buffer.from('0000000804d2162f', 'hex');
  // A shared key needs no certificate.
  const psk = Buffer.alloc(32, 7);
  const cipher = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' } as const;
  const ssl = { ...cipher, pskCallback: () => ({ psk, identity: 'app' }), checkServerIdentity: () => undefined };
  const sockets = new Set<Socket>();
  const keep = (socket: Socket) => (sockets.add(socket), socket.on('error', () => undefined));
  const secure = createTlsServer({ ...cipher, pskCallback: () => psk }, (client) => {
    const server = connect(Number(new URL(process.env.ARTERY_TEST_POSTGRES_URL!).port), '127.0.0.1');
    keep(client).pipe(keep(server)).pipe(client);
  });
  const proxy = createServer((socket) => {
    if (sslnegotiation === 'direct') return void secure.emit('connection', keep(socket));
    keep(socket).once('data', (bytes: Buffer) => {
      if (!bytes.equals(SSL_REQUEST)) return void socket.end();
      socket.write('S');
      secure.emit('connection', socket);
    });
  });
  const { SlowResource, options, running } = faultFixture(postgres);
  beforeAll(() => once(proxy.listen(0, '127.0.0.1'), 'listening'));
  const app = useNoteApp(() => ({
    ...options,
    typeorm: { extra: { ssl, sslnegotiation, port: (proxy.address() as AddressInfo).port } },
  }));
  afterAll(() => {
    sockets.forEach((socket) => socket.destroy());
    proxy.close();
  });

  it('a write that runs out of time is cancelled', async () => {
    const error = await failureOf(app.get(SlowResource).timedWrite());

    expect(error).toBeInstanceOf(QueryTimeoutError);
    await eventually(async () => expect(await running(app)).toEqual([]));
    expect(await app.stored()).toEqual([]);
  });
});

describe('a session whose DateStyle is not ISO', () => {
  const warnings = useWarnings();
  const german = useNoteApp({ typeorm: { extra: { options: '-c DateStyle=German' } } });
  const advised = useNoteApp({
    typeorm: { extra: { options: '-c DateStyle=ISO' } },
  });
  const instants = sql`select timestamptz '2024-03-01 10:30Z' as at from generate_series(1, 2)`;

  it('warns once that a timestamp is lost, and names the setting that keeps it', async () => {
    await german.get(QueryTemplate).values(instants);
    expect(await advised.get(QueryTemplate).values(instants)).toEqual(Array(2).fill(new Date('2024-03-01T10:30Z')));
    expect(warnings).toEqual([expect.stringMatching(/"at".*'-c DateStyle=ISO'/)]);
  });
});

describe('NOWAIT on a row that another session has locked', () => {
  const app = useNoteApp({ setup: ['create table seat as select 1 as id'] });

  it('advises SKIP LOCKED, not a longer timeout', async () => {
    await app.outside('begin; select * from seat for update');
    const error = await failureOf(app.get(QueryTemplate).rows(sql`select * from seat for update nowait`));
    await app.outside('rollback');

    expect(error).toBeInstanceOf(QueryTimeoutError);
    expect(error.message).toMatch(/SKIP LOCKED/);
  });
});
