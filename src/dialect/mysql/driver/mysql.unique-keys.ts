import type { DriverConnection } from '../../driver-connection.js';

const ACCESS_DENIED = new Set([1142, 1143]);

/** SHOW INDEX finds a table as a query does, a temporary one too, and gives no rows for a view. */
export async function mysqlUniqueKeys(
  connection: DriverConnection,
  table: string,
  inTransaction: boolean,
): Promise<string[][]> {
  let parts: Record<string, unknown>[];
  try {
    ({ rows: parts } = await connection.execute<Record<string, unknown>>({
      text: `show index from ${table}`,
      values: [],
      prepare: false,
      inTransaction,
      reader: (columns) => (cells) => Object.fromEntries(columns.map(({ name }, cell) => [name, cells[cell]])),
    }));
  } catch (error) {
    // A user may be allowed to read some columns of a table, and not to see its indexes.
    if (ACCESS_DENIED.has((error as { errno: number }).errno)) return [];
    throw error;
  }
  const unique = parts.filter((part) => Number(part.Non_unique) === 0);
  return [...new Set(unique.map((part) => String(part.Key_name)))]
    .map((name) => unique.filter((part) => String(part.Key_name) === name))
    .filter((key) => key.every((part) => part.Column_name !== null && String(part.Null) !== 'YES'))
    .map((key) => key.map((part) => String(part.Column_name).toLowerCase()));
}
