import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { BigintMode } from '../mapping/bigint-mode.js';
import { CannotCheck, describeError } from './cannot-check.js';

export const USAGE = `Usage: artery check -d <file> [options]

Compares the declared types of every statement, and each resource's entity, with the database. It runs no statement.

  -d, --data-source <file>  the file that exports the TypeORM DataSource
  -p, --project <file>      the tsconfig.json, or its folder (default: tsconfig.json)
      --name <name>         the DataSource's name in TypeOrmModule, in an app that has several
      --bigint <mode>       the root option bigint, where the source does not show it: number, string or bigint
      --fix                 rewrite wrong types that only one member uses, and fill in Promise<unknown[]>
      --json                print the report as JSON
      --watch               check again whenever a source file changes

Exits with 0, with 1 if it found errors, and with 2 if it could not check.`;

export interface CheckOptions {
  readonly dataSource: string;
  readonly project: string;
  readonly name: string | undefined;
  readonly bigint: BigintMode | undefined;
  readonly fix: boolean;
  readonly json: boolean;
  readonly watch: boolean;
}

const FLAG = { type: 'boolean', default: false } as const;
const OPTIONS = {
  'data-source': { type: 'string', short: 'd' },
  project: { type: 'string', short: 'p', default: 'tsconfig.json' },
  name: { type: 'string' },
  bigint: { type: 'string' },
  fix: FLAG,
  json: FLAG,
  watch: FLAG,
  help: { ...FLAG, short: 'h' },
} as const;

/** Gives nothing if the user asks for help. */
export function readOptions(args: string[]): CheckOptions | undefined {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new CannotCheck(`${describeError(error).split('. ')[0]}. See artery --help.`);
  }
  const { 'data-source': dataSource, project, name, bigint, fix, json, watch, help } = parsed.values;
  if (help) return undefined;
  if (parsed.positionals.join(' ') !== 'check') throw new CannotCheck(`The only command is check.\n\n${USAGE}`);
  if (!dataSource)
    throw new CannotCheck('Name the file that exports the DataSource: artery check -d src/data-source.ts');
  if (bigint !== undefined && !['number', 'string', 'bigint'].includes(bigint)) {
    throw new CannotCheck(`--bigint takes number, string or bigint, not "${bigint}".`);
  }
  const isFolder = existsSync(project) && statSync(project).isDirectory();
  return {
    dataSource: existingFile(dataSource, 'Give -d the file that exports the DataSource.'),
    project: existingFile(isFolder ? join(project, 'tsconfig.json') : project, "Give -p the project's tsconfig.json."),
    name,
    bigint: bigint as BigintMode | undefined,
    fix,
    json,
    watch,
  };
}

function existingFile(path: string, fix: string): string {
  if (existsSync(path) && statSync(path).isFile()) return realpathSync(path);
  throw new CannotCheck(`There is no file ${resolve(path)}. ${fix}`);
}
