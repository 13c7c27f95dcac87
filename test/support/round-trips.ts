import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { afterAll, beforeAll } from '@jest/globals';
import { serverUrl, type Target } from './targets.js';

const READY_FOR_QUERY = Buffer.from('Z\0\0\0\x05');

export interface RoundTripRelay {
  /** Give it to TypeORM as `port`. */
  readonly port: number;
  /** How often, during `work`, a client sent something and waited for the answer. Warm the connections up first. */
  count(work: () => Promise<unknown>): Promise<number>;
}

/** Puts a loopback relay in front of a server for the tests of a block. Call it before the hook that starts the app. */
export function useRoundTripRelay(target: Pick<Target, 'kind'>): RoundTripRelay {
  let roundTrips = 0;

  const relay = createServer((client) => {
    const url = new URL(serverUrl(target)!);
    const server = connect(Number(url.port), url.hostname);
    let isAnswered = true;
    let tail = Buffer.alloc(0);
    server.on('data', (bytes: Buffer) => {
      // PostgreSQL may start to answer a long request before its end has arrived, so only ReadyForQuery counts.
      tail = Buffer.concat([tail, bytes.subarray(-6)]).subarray(-6);
      isAnswered ||= target.kind !== 'postgres' || tail.subarray(0, 5).equals(READY_FOR_QUERY);
    });
    client.on('data', () => {
      if (isAnswered) roundTrips++;
      isAnswered = false;
    });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      socket.on('error', () => undefined).on('close', () => other.end());
      socket.setNoDelay().pipe(other);
    }
  });
  beforeAll(() => once(relay.listen(0, '127.0.0.1'), 'listening'));
  // The open sockets end when the app closes.
  afterAll(() => void relay.close());

  return {
    get port() {
      return (relay.address() as AddressInfo).port;
    },
    async count(work) {
      const before = roundTrips;
      await work();
      return roundTrips - before;
    },
  };
}
