import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

const READY = Buffer.from('Z\0\0\0\x05I');
const TERMINATED = Buffer.from('E\0\0\0\x1fSFATAL\0C57P01\0Mterminated\0\0');

export interface Relay {
  port: number;
  /** Passes on the next message that holds `text`, and closes its connection in place of the answer. */
  loseAnswerTo(text: string): void;
  /** Ends the next session in the very packet that tells the client that it is ready. */
  killNextAtLogin(): void;
  /** Keeps the present connections open and passes nothing on, as a network that has gone away does. */
  freeze(): void;
  close(): Promise<void>;
}

/** Stands between an app and a server of the tests, to make the faults of a network. */
export async function startRelay(serverPort: number): Promise<Relay> {
  const sockets = new Set<Socket>();
  const frozen = new Set<Socket>();
  let doomedText: string | undefined;
  let killsAtLogin = false;

  const relay = createServer((client) => {
    const server = connect(serverPort, '127.0.0.1');
    let doomed = false;
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => undefined).on('close', () => (sockets.delete(socket), other.end()));
    }
    client.on('data', (bytes) => {
      if (doomedText !== undefined && bytes.includes(doomedText)) [doomed, doomedText] = [true, undefined];
      if (!frozen.has(client)) server.write(bytes);
    });
    server.on('data', (bytes) => {
      if (killsAtLogin && bytes.includes(READY)) {
        killsAtLogin = false;
        client.end(Buffer.concat([bytes, TERMINATED]));
      } else if (doomed) client.destroy();
      else if (!frozen.has(client)) client.write(bytes);
    });
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');

  return {
    port: (relay.address() as AddressInfo).port,
    loseAnswerTo: (text) => void (doomedText = text),
    killNextAtLogin: () => void (killsAtLogin = true),
    freeze: () => sockets.forEach((socket) => frozen.add(socket)),
    async close() {
      sockets.forEach((socket) => socket.destroy());
      await once(relay.close(), 'close');
    },
  };
}
