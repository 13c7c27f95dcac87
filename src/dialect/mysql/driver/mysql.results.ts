import type { FieldPacket, ResultSetHeader } from 'mysql2';
import type { Cells } from '../../driver-connection.js';

/** What mysql2 gives for one statement. A CALL gives a list of each. */
export interface Answer {
  readonly result: unknown;
  readonly fields: readonly FieldPacket[] | readonly (readonly FieldPacket[] | undefined)[] | undefined;
}

export type Outcome = { fields: readonly FieldPacket[]; rows: Cells[] } | { fields?: undefined; affected: number };

const FIRST_WORD = /^(?:\s|#[^\n]*\n|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(\w+)/;

export function readAnswer({ result, fields }: Answer, text: string): Outcome {
  if (!Array.isArray(result)) return { affected: rowsMatched(result as ResultSetHeader, text) };
  const first = fields?.[0];
  if (first === undefined) return { affected: rowsMatched(result[0] as ResultSetHeader, text) };
  if (Array.isArray(first)) return { fields: first as FieldPacket[], rows: result[0] as Cells[] };
  return { fields: fields as FieldPacket[], rows: result as Cells[] };
}

export function mayWrite(text: string): boolean {
  return ['insert', 'replace', 'update', 'delete', 'call'].includes(firstWord(text));
}

function firstWord(text: string): string {
  return FIRST_WORD.exec(text)?.[1].toLowerCase() ?? '';
}

/**
 * The server counts a row twice when an upsert or REPLACE changes it, and without the FOUND_ROWS flag leaves out the
 * rows that an UPDATE did not change. Its note, in any language, starts with the rows that it was given or matched.
 */
function rowsMatched({ affectedRows, info }: ResultSetHeader, text: string): number {
  const affected = Number(affectedRows);
  const noted = /\d+/.exec(info)?.[0];
  const verb = firstWord(text);
  // An insert of one row has no note, and INSERT IGNORE stores fewer rows than it was given.
  if (verb === 'insert' || verb === 'replace') return Math.min(affected, Number(noted ?? 1));
  return noted !== undefined && (verb === 'update' || verb === 'with') ? Number(noted) : affected;
}
