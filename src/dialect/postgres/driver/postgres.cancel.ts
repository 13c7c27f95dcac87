import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { PgClient } from './postgres.internals.js';

const CANCEL_REQUEST_CODE = 80877102;
const SSL_REQUEST_CODE = 80877103;
const PATIENCE_MS = 2000;

/**
 * Sends the protocol's CancelRequest on a socket of its own, which needs no login and no place in the pool, and tells
 * whether the server confirmed it by closing that socket. pg's own `cancel` reports nothing, and never uses TLS.
 */
export function sendCancelRequest(client: PgClient): Promise<boolean> {
  const { host, port, processID, secretKey, connection, ssl, sslNegotiation } = client;
  return new Promise((resolve) => {
    // A host name may stand for several servers, and only the one that runs the statement knows the key.
    const plain = host.startsWith('/')
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(port, connection.stream.remoteAddress ?? host);
    let socket: Socket = plain;
    let isSent = false;
    const finish = (isConfirmed: boolean): void => {
      clearTimeout(timer);
      socket.destroy();
      resolve(isConfirmed);
    };
    const timer = setTimeout(finish, PATIENCE_MS, false);
    const watch = (): Socket => socket.on('error', () => finish(false)).on('close', () => finish(isSent));
    const send = (): void => {
      isSent = true;
      socket.resume().write(packet(CANCEL_REQUEST_CODE, processID, secretKey));
    };
    const startTls = (): void => {
      try {
        socket = secure(plain, client);
        watch().once('secureConnect', send);
      } catch {
        finish(false);
      }
    };

    watch();
    if (!ssl) return send();
    if (sslNegotiation === 'direct') return void plain.once('connect', startTls);
    plain.once('data', (answer: Buffer) => (answer.toString() === 'S' ? startTls() : finish(false)));
    plain.write(packet(SSL_REQUEST_CODE));
  });
}

/** With the certificates and the server name of the connection itself. pg hides `key` from a spread. */
function secure(socket: Socket, { host, ssl, sslNegotiation }: PgClient): Socket {
  return connectTls({
    socket,
    host,
    ...(typeof ssl === 'object' && { ...ssl, key: ssl.key }),
    ...(isIP(host) === 0 && { servername: host }),
    ...(sslNegotiation === 'direct' && { ALPNProtocols: ['postgresql'] }),
  });
}

function packet(...words: number[]): Buffer {
  const bytes = Buffer.alloc(4 + 4 * words.length);
  [bytes.length, ...words].forEach((word, at) => bytes.writeInt32BE(word, at * 4));
  return bytes;
}
