// A process that passes one loopback port on to another, and holds what the client sends for 1 ms.
import { connect, createServer } from 'node:net';

const DELAY_MS = 1;
const NAP_MS = 0.1;

const [host, port] = process.argv.slice(2);
const held = [];
const sleeper = new Int32Array(new SharedArrayBuffer(4));

// Node's timers count whole milliseconds, so one of 1 ms may fire at once. Short naps are exact, and leave the CPU free.
function passOn() {
  while (held.length > 0 && held[0].due <= performance.now()) held.shift().send();
  if (held.length === 0) return;
  Atomics.wait(sleeper, 0, 0, Math.min(NAP_MS, held[0].due - performance.now()));
  setImmediate(passOn);
}

function hold(send) {
  if (held.push({ due: performance.now() + DELAY_MS, send }) === 1) setImmediate(passOn);
}

const relay = createServer({ noDelay: true }, (client) => {
  const server = connect({ host, port, noDelay: true });
  client.on('data', (bytes) => hold(() => server.write(bytes))).on('close', () => hold(() => server.end()));
  server.pipe(client);
  client.on('error', () => server.destroy());
  server.on('error', () => client.destroy());
});
relay.listen(0, '127.0.0.1', () => process.send(relay.address().port));
process.on('disconnect', () => process.exit());
