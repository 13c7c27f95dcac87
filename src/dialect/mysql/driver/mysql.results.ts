import type { FieldPacket, ResultSetHeader } from 'mysql2';
import type { Cells } from '../../driver-connection.js';

/** What mysql2 gives for one statement. A CALL gives a list of each. */
export interface Answer {
  readonly result: unknown;
  readonly fields: readonly FieldPacket[] | readonly (readonly FieldPacket[] | undefined)[] | undefined;
}

interface RowSet {
  readonly fields: readonly FieldPacket[];
  readonly rows: Cells[];
}

export type Outcome =
  (RowSet & { later?: RowSet[] }) | { fields?: undefined; affected: number; insertId?: number | string };

const FIRST_WORD = /^(?:\s|#[^\n]*\n|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*(\w+)/;

export function readAnswer({ result, fields }: Answer, text: string): Outcome {
  if (!Array.isArray(result)) {
    const header = result as ResultSetHeader;
    return { affected: rowsMatched(header, text), insertId: header.insertId };
  }
  const first = fields?.[0];
  if (first === undefined) return { affected: rowsMatched(result[0] as ResultSetHeader, text) };
  if (!Array.isArray(first)) return { fields: fields as FieldPacket[], rows: result as Cells[] };
  const [set, ...later] = (fields as (FieldPacket[] | undefined)[]).flatMap((ofSet, index) =>
    ofSet ? { fields: ofSet, rows: result[index] as Cells[] } : [],
  );
  return { ...set, later };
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
