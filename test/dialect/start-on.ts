import { QueryTemplate, UpdateTemplate } from 'nestjs-artery';
import { bookFixture, startApp, type StartAppOptions, type Target, type TestApp } from '../support/index.js';

export interface BookApp extends TestApp {
  query: QueryTemplate;
  update: UpdateTemplate;
}

/** An app on the book fixture, with its two templates at hand. */
export async function startOn(target: Target, options: StartAppOptions = {}): Promise<BookApp> {
  const app = await startApp({ ...options, target, setup: [...bookFixture(target), ...(options.setup ?? [])] });
  return { ...app, query: app.get(QueryTemplate), update: app.get(UpdateTemplate) };
}
