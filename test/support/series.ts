import type { Target } from './targets.js';

const BASE = 1000;

/**
 * A table expression whose column `seq` counts from 1 to `count`. The server makes the rows as they are read, so a
 * huge count costs nothing until then. Past 1,000 the count must be a multiple of the largest power of 1,000 below it.
 */
export function mysqlSeries({ kind }: Pick<Target, 'kind'>, count: number): string {
  if (kind === 'mariadb') return `seq_1_to_${count}`;

  // MySQL has no sequence engine, and finishes a recursive query before it sends a row. Nested loops stream.
  const sizes = [count];
  while (sizes[0] > BASE) sizes.splice(0, 1, sizes[0] / BASE, BASE);
  if (!Number.isInteger(sizes[0])) throw new Error(`There is no series of ${count} rows.`);
  const digits = sizes.map(
    (size, index) =>
      `json_table(concat('[', repeat('0,', ${size - 1}), '0]'), '$[*]' columns (n for ordinality)) as d${index}`,
  );
  const zeroBased = sizes.reduce((sum, _, index) => `(${sum}) * ${BASE} + d${index}.n - 1`, '0');
  return `(select /*+ no_bnl() */ ${zeroBased} + 1 as seq from ${digits.join(' straight_join ')}) as series`;
}
