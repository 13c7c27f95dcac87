// Waits until the process that started it closes the pipe or dies, then stops the server in the given folder and
// removes the folder.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const folder = process.argv[2];
const pidFile = join(folder, 'data', 'postmaster.pid');

await once(process.stdin.resume(), 'close');

const pid = Number.parseInt(await readFile(pidFile, 'utf8').catch(() => ''));
if (pid > 0 && shutDown(pid)) {
  for (let waited = 0; waited < 10_000 && existsSync(pidFile); waited += 20) await setTimeout(20);
}
await rm(folder, { recursive: true, force: true, maxRetries: 10 });

// SIGQUIT is PostgreSQL's immediate shutdown: no checkpoint, and no wait for clients or replicas.
function shutDown(pid) {
  try {
    return process.kill(pid, process.platform === 'win32' ? 'SIGTERM' : 'SIGQUIT');
  } catch {
    return false;
  }
}
