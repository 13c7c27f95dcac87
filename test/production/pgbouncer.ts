import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { connect, createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { eventually } from '../support/waiting.js';

export const pgBouncerBinary = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin']
  .map((folder) => join(folder, 'pgbouncer'))
  .find((file) => existsSync(file));

export interface PgBouncer {
  port: number;
  stop(): Promise<void>;
}

/** Starts a PgBouncer in transaction mode in front of a server. All else is at its defaults, but for `settings`. */
export async function startPgBouncer(serverUrl: string, settings: string[] = []): Promise<PgBouncer> {
  const server = new URL(serverUrl);
  const port = await freePort();
  const folder = await mkdtemp(join(tmpdir(), 'artery-pgbouncer-'));
  const [users, config] = [join(folder, 'users.txt'), join(folder, 'pgbouncer.ini')];
  const lines = [
    '[databases]',
    `* = host=${server.hostname} port=${server.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    `auth_file = ${users}`,
    'pool_mode = transaction',
    ...settings,
  ];
  await writeFile(users, `"${server.username}" "${server.password}"\n`);
  await writeFile(config, lines.join('\n'));
  await chmod(folder, 0o755);

  // PgBouncer does not run as root.
  const account = process.getuid?.() === 0 ? ['--user=nobody'] : [];
  const child = spawn(pgBouncerBinary!, [...account, config], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  async function stop() {
    child.kill('SIGKILL');
    await exited;
    await rm(folder, { recursive: true, force: true });
  }
  try {
    await eventually(async () => {
      const probe = connect(port, '127.0.0.1');
      await once(probe, 'connect').finally(() => probe.destroy());
    });
  } catch (error) {
    await stop();
    throw error;
  }
  return { port, stop };
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
