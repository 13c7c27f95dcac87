import { afterAll, beforeAll } from '@jest/globals';
import { QueryTemplate, UpdateTemplate } from 'nestjs-artery';
import { bookFixture } from './book.fixture.js';
import { startApp, type StartAppOptions, type TestApp } from './start-app.js';
import type { Target } from './targets.js';

export interface Library extends TestApp {
  queries: QueryTemplate;
  updates: UpdateTemplate;
}

/** One app on the authors and books for all the tests of a `describe`. The object is filled before the first. */
export function useLibrary(target: Target, options: StartAppOptions = {}): Library {
  const library = {} as Library;
  beforeAll(async () => {
    const app = await startApp({
      ...options,
      target,
      setup: [...bookFixture(target), ...(options.setup ?? [])],
      artery: { verify: 'error', ...options.artery },
    });
    app.app.useLogger(['error', 'warn']);
    Object.assign(library, app, { queries: app.get(QueryTemplate), updates: app.get(UpdateTemplate) });
  });
  afterAll(() => library.close?.());
  return library;
}

export const ids = (rows: readonly any[]) => rows.map((row) => row.id);
