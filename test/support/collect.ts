export async function collect<Row>(rows: AsyncIterable<Row>): Promise<Row[]> {
  const collected: Row[] = [];
  for await (const row of rows) collected.push(row);
  return collected;
}

export function range(length: number, first = 1): number[] {
  return Array.from({ length }, (_, index) => first + index);
}
