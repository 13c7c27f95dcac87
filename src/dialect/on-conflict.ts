import type { Conflict } from './write-syntax.js';

/** The upsert clause that PostgreSQL and SQLite share. */
export function onConflictDoUpdate({ table, parts, anchor, indexCondition, assignments, guard }: Conflict): string {
  // DO NOTHING would return no row, so a conflict with nothing to change still assigns something.
  const changes = assignments.length > 0 ? assignments.join(', ') : `${anchor} = ${table}.${anchor}`;
  const target = `(${parts.join(', ')})${indexCondition ? ` where ${indexCondition}` : ''}`;
  return `on conflict ${target} do update set ${changes}${guard ? ` where ${guard}` : ''}`;
}
