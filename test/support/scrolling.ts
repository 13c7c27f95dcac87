import type { Scroll } from 'nestjs-artery';

/** The items of every step from `after` on. It stops after `most` steps, so that an endless scroll fails its test. */
export async function scrollToEnd<Row>(
  step: (after: string | null) => Promise<Scroll<Row>>,
  after: string | null = null,
  most = 60,
): Promise<Row[]> {
  const { items, next } = await step(after);
  return next && most > 1 ? [...items, ...(await scrollToEnd(step, next, most - 1))] : items;
}
