import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import { DefinitionError, TooManyRowsError } from '../errors/usage.errors.js';
import type { Rendered } from '../execution/renderer.js';
import { type Sender, sendSeveral } from '../execution/send-several.js';
import { keepCells } from '../execution/send.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { plainConverter } from '../mapping/cell-converter.js';
import type { StatementTraits } from '../sql/statement-traits.js';

const INTEGER_KEY: ResultColumn = { name: 'the generated key', int64: 'bigint' };

/** What an insert needs after its text to give its key. Throws a `DefinitionError` if it cannot give one. */
export function keyClause({ database: { dialect }, mapper }: ResolvedStatement, traits: StatementTraits): string {
  if (traits.verb !== 'insert' && traits.verb !== 'replace') {
    throw new DefinitionError("returning: 'key' is for an insert. Use returning: 'value', with a RETURNING clause.");
  }
  if (traits.returning) return '';
  const { insertId } = dialect.writes;
  if (insertId) return insertId.clause;
  const { generatedColumns = [], primaryColumns = [] } = mapper.rules.target.entity ?? {};
  const generated = primaryColumns.filter((key) => generatedColumns.includes(key) || key.default !== undefined);
  if (generated.length === 1) return ` returning ${dialect.quoteName(generated[0].databaseName)}`;
  throw new DefinitionError(
    `${dialect.name} has no insert id, and the resource has no entity with one generated key. ` +
      "For returning: 'key', end the statement with RETURNING and the key's column.",
  );
}

export function withKeyClause(resolved: ResolvedStatement, sent: Rendered): Rendered {
  return { ...sent, text: sent.text + keyClause(resolved, sent.traits) };
}

/** Runs an insert that has its key clause, and gives the key of its one row, or `null` if it stored none. */
export function insertForKey(resolved: ResolvedStatement, sent: Rendered): Promise<unknown> {
  return sendSeveral(resolved, sent, async (send) => {
    let column: ResultColumn | undefined;
    const { rows, affected, insertId } = await send(sent, (columns) => {
      [column] = columns;
      return keepCells;
    });
    if (affected > 1) {
      throw new TooManyRowsError(
        `The statement inserted ${affected} rows, and returning: 'key' gives the key of one. Use batch: true for several.`,
      );
    }
    let key = column ? rows[0]?.[0] : affected === 1 && insertId ? BigInt(insertId) : undefined;
    if (key === undefined || key === null) return null;
    if (typeof key === 'bigint' && key < 0n && !sent.traits.returning) key = await trueKey(resolved, sent, send, key);
    const { bigint } = resolved.mapper.rules;
    const value = ((column && plainConverter(column, bigint))?.(key as never) ?? key) as unknown;
    // A key of 32 bits follows the option too, so that a member has one type on every database.
    const isInteger = typeof value === 'bigint' || Number.isSafeInteger(value);
    return isInteger ? plainConverter(INTEGER_KEY, bigint)!(BigInt(value as number) as never) : value;
  });
}

/**
 * Corrects the key that the driver reports. mysql2 reads an unsigned key from 2^63 as negative, and SQLite returns -1
 * for each row of a virtual table.
 */
async function trueKey(resolved: ResolvedStatement, { traits }: Rendered, send: Sender, key: bigint): Promise<bigint> {
  const { clause, query } = resolved.database.dialect.writes.insertId!;
  const { rows } = await send<Cells>({ text: query, values: [], traits }, () => keepCells);
  const last = BigInt(rows[0][0] as string | bigint);
  return (clause ? key === -1n : BigInt.asIntN(64, last) === key) ? last : key;
}
