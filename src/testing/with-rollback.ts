import type { INestApplicationContext } from '@nestjs/common';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { Databases } from '../transaction/databases.js';

/**
 * Runs `fn`, then undoes all that the app wrote meanwhile, through HTTP requests too. Until then each DataSource serves
 * the whole app from one connection, so calls on one app must not overlap.
 *
 * @example
 * ```ts
 * it('adds an artist', () => withRollback(app, async () => {
 *   await request(app.getHttpServer()).post('/artists').send({ name: 'Newcomer' }).expect(201);
 * }));
 * ```
 * @throws InvalidArgumentError if `fn` is not a function, or the app does not import `ArteryModule.forRoot()`.
 */
export async function withRollback<Result>(
  moduleRef: Pick<INestApplicationContext, 'get'>,
  fn: () => Result | Promise<Result>,
): Promise<Result> {
  if (typeof fn !== 'function') {
    throw new InvalidArgumentError('withRollback takes the app and a function: withRollback(app, () => work()).');
  }
  return await databasesOf(moduleRef).whilePinned(fn);
}

function databasesOf(moduleRef: Pick<INestApplicationContext, 'get'>): Databases {
  try {
    return moduleRef.get(Databases, { strict: false });
  } catch (cause) {
    throw new InvalidArgumentError(
      'withRollback needs an app, a testing module or a ModuleRef that imports ArteryModule.forRoot().',
      { cause },
    );
  }
}
