import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const run = promisify(execFile);

/** PostgreSQL's own client, written in C. It makes its own calls, for a whole number of seconds. */
export async function start(url) {
  const isInstalled = await run('pgbench', ['--version']).catch(() => false);
  if (!isInstalled) return { missing: 'pgbench is not on the PATH.' };
  return {
    async measure({ callers }, ms) {
      const flags = ['--protocol=prepared', '--no-vacuum', `--client=${callers}`, `--time=${Math.ceil(ms / 1000)}`];
      const { stdout } = await run('pgbench', [...flags, url], { env: { ...process.env, LC_ALL: 'C' } });
      return Number([...stdout.matchAll(/^tps = ([\d.]+)/gm)].at(-1)[1]);
    },
  };
}
