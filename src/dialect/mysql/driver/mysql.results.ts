import type { FieldPacket, ResultSetHeader } from 'mysql2';
import type { Cells } from '../../driver-connection.js';
import { firstWord } from './mysql.text.js';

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

const UPSERT = /\bduplicate\s+key\s+update\b/i;
const IGNORE = /\binsert\s+(?:\w+_priority\s+)?ignore\b/i;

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

/**
 * The server counts a row twice when an upsert or REPLACE changes it, and without the FOUND_ROWS flag leaves out the
 * rows that an UPDATE or an upsert did not change. Its note, in any language, starts with the rows that it was given or matched.
 */
function rowsMatched({ affectedRows, info, warningStatus }: ResultSetHeader, text: string): number {
  const affected = Number(affectedRows);
  const noted = /\d+/.exec(info)?.[0];
  const verb = firstWord(text);
  if (verb === 'insert' || verb === 'replace') {
    // An insert of one row has no note.
    const given = Number(noted ?? 1);
    if (affected >= given || !UPSERT.test(text)) return Math.min(affected, given);
    // An upsert stores or matches each row, but for those that IGNORE skips with a warning.
    return IGNORE.test(text) ? Math.max(affected, given - warningStatus) : given;
  }
  return noted !== undefined && (verb === 'update' || verb === 'with') ? Number(noted) : affected;
}
