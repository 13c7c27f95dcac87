import os from 'node:os';
import { versionOf } from '../install.mjs';

const PACKAGES = ['pg', 'typeorm', '@nestjs/core', 'kysely', 'drizzle-orm', 'postgres', 'mysql2', 'better-sqlite3'];

export function describeRun(args, { rounds, ms }, databases) {
  const command = ['npm run bench', ...(args.length > 0 ? ['--', ...args] : [])].join(' ');
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return [
    `- Command: \`${command}\` (${rounds} rounds of ${ms} ms)`,
    `- Hardware: ${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores, ${memory}, ${os.type()} ${os.arch()}`,
    `- Software: Node ${process.versions.node}, ${databases.join(', ')}, ` +
      PACKAGES.map((name) => `${name} ${versionOf(name)}`).join(', '),
    '',
  ].join('\n');
}
