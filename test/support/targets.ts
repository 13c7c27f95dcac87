import { describe } from '@jest/globals';
import type { ArteryModule } from 'nestjs-artery';

export type RootOptions = NonNullable<Parameters<typeof ArteryModule.forRoot>[0]>;

export interface Target {
  kind: 'postgres' | 'mariadb' | 'sqlite';
  label: string;
  artery: RootOptions;
}

export const postgres: Target = { kind: 'postgres', label: 'postgres', artery: {} };
export const mariadb: Target = { kind: 'mariadb', label: 'mariadb', artery: {} };
export const sqlite: Target = { kind: 'sqlite', label: 'sqlite', artery: {} };

const TARGETS: Target[] = [
  postgres,
  { kind: 'postgres', label: 'postgres-unprepared', artery: { prepare: false } },
  { kind: 'postgres', label: 'postgres-pipelined', artery: { pipeline: true } },
  mariadb,
  sqlite,
];

/** The conformance run: the same tests on every database and mode. */
export function describeEachDatabase(title: string, body: (target: Target) => void): void {
  for (const target of selectedTargets()) {
    const available = target.kind !== 'mariadb' || process.env.MYSQL_URL;
    (available ? describe : describe.skip)(`${title} (${target.label})`, () => body(target));
  }
}

function selectedTargets(): Target[] {
  if (!process.env.ARTERY_TEST_TARGETS) return TARGETS;
  return process.env.ARTERY_TEST_TARGETS.split(',').map((label) => {
    const target = TARGETS.find((candidate) => candidate.label === label.trim());
    if (target) return target;
    throw new Error(`ARTERY_TEST_TARGETS has "${label}"; the targets are ${TARGETS.map((t) => t.label).join(', ')}.`);
  });
}
