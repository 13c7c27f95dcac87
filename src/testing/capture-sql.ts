import type { INestApplicationContext } from '@nestjs/common';
import type { CapturedStatement } from '../execution/observer.js';
import { StatementResolver } from '../execution/statement-resolver.js';

export type { CapturedStatement };

/**
 * Runs `fn`, and gives the statements that the app's resources and templates ran meanwhile, also for HTTP requests.
 *
 * @example
 * ```ts
 * const statements = await captureSql(app, () => request(app.getHttpServer()).get('/artists'));
 * ```
 */
export async function captureSql(
  moduleRef: Pick<INestApplicationContext, 'get'>,
  fn: () => unknown,
): Promise<CapturedStatement[]> {
  const { captures } = moduleRef.get(StatementResolver, { strict: false }).observer;
  const captured: CapturedStatement[] = [];
  captures.add(captured);
  try {
    await fn();
    return captured;
  } finally {
    captures.delete(captured);
  }
}
