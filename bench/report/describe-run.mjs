import os from 'node:os';
import { versionOf } from '../install.mjs';

const PACKAGES = ['pg', 'typeorm', '@nestjs/core', 'kysely', 'drizzle-orm', 'postgres', 'mysql2', 'better-sqlite3'];
// Read as the module loads, before the benchmark adds to it.
const [load] = os.loadavg();

export function describeRun(args, { rounds, ms }, databases) {
  const command = ['npm run bench', ...(args.length > 0 ? ['--', ...args] : [])].join(' ');
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return [
    `- Command: \`${command}\` (${rounds} rounds of ${ms} ms)`,
    `- Hardware: ${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores, ${memory}, ${os.type()} ${os.arch()}`,
    `- Load average before the run: ${load.toFixed(1)}`,
    `- Software: Node ${process.versions.node}, ${databases.join(', ')}, ` +
      PACKAGES.map((name) => `${name} ${versionOf(name)}`).join(', '),
    '',
  ].join('\n');
}
