import { describe } from '@jest/globals';
import type { ArteryModule } from 'nestjs-artery';

export type RootOptions = NonNullable<Parameters<typeof ArteryModule.forRoot>[0]>;

export interface Target {
  kind: 'postgres' | 'mysql' | 'mariadb' | 'sqlite';
  /** MySQL and MariaDB share most of their SQL. */
  family: 'postgres' | 'mysql' | 'sqlite';
  label: string;
  artery: RootOptions;
}

export const postgres: Target = { kind: 'postgres', family: 'postgres', label: 'postgres', artery: {} };
export const mysql: Target = { kind: 'mysql', family: 'mysql', label: 'mysql', artery: {} };
export const mariadb: Target = { kind: 'mariadb', family: 'mysql', label: 'mariadb', artery: {} };
export const sqlite: Target = { kind: 'sqlite', family: 'sqlite', label: 'sqlite', artery: {} };

const TARGETS: Target[] = [
  postgres,
  { ...postgres, label: 'postgres-unprepared', artery: { prepare: false } },
  { ...postgres, label: 'postgres-pipelined', artery: { pipeline: true } },
  mysql,
  mariadb,
  sqlite,
];

/** The conformance run: the same tests on every database and mode. */
export function describeEachDatabase(title: string, body: (target: Target) => void): void {
  describeOn(TARGETS, title, body);
}

/** The same tests on some of the targets. Those with no server, or left out by `ARTERY_TEST_TARGETS`, are skipped. */
export function describeOn(targets: Target[], title: string, body: (target: Target) => void): void {
  const selected = selectedTargets().map(({ label }) => label);
  for (const target of targets) {
    const runs = selected.includes(target.label) && (target.kind === 'sqlite' || serverUrl(target) !== undefined);
    (runs ? describe : describe.skip)(`${title} (${target.label})`, () => body(target));
  }
}

/** The global setup notes the address of each server that it started or was given. */
export function serverUrl({ kind }: Pick<Target, 'kind'>): string | undefined {
  return process.env[`ARTERY_TEST_${kind.toUpperCase()}_URL`];
}

function selectedTargets(): Target[] {
  if (!process.env.ARTERY_TEST_TARGETS) return TARGETS;
  return process.env.ARTERY_TEST_TARGETS.split(',').map((label) => {
    const target = TARGETS.find((candidate) => candidate.label === label.trim());
    if (target) return target;
    throw new Error(`ARTERY_TEST_TARGETS has "${label}"; the targets are ${TARGETS.map((t) => t.label).join(', ')}.`);
  });
}
