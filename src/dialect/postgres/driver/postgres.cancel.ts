import { connect } from 'node:net';
import type { PgClient } from './postgres.internals.js';

const CANCEL_REQUEST_CODE = 80877102;
const PATIENCE_MS = 2000;

/**
 * Sends the protocol's CancelRequest on a socket of its own, which needs no login and no place in the pool. The server
 * confirms it by closing that socket. pg's own `cancel` tells neither that nor a failure.
 */
export function sendCancelRequest({ host, port, processID, secretKey, connection }: PgClient): Promise<boolean> {
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((word, at) => request.writeInt32BE(word, at * 4));
  return new Promise((resolve) => {
    // A host name may stand for several servers, and only the one that runs the statement knows the key.
    const socket = host.startsWith('/')
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(port, connection.stream.remoteAddress ?? host);
    socket.setTimeout(PATIENCE_MS, () => socket.destroy(new Error('No answer')));
    socket.on('error', () => undefined);
    socket.on('close', (failed) => resolve(!failed));
    socket.write(request);
    socket.resume();
  });
}
