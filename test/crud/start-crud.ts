import { afterAll, beforeAll, beforeEach } from '@jest/globals';
import { ArteryResource, CrudResource } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import type { EntitySchema } from 'typeorm';
import { describeEachDatabase, startApp, type StartAppOptions, type Target, type TestApp } from '../support/index.js';

type Entity<T> = (abstract new (...args: any[]) => T) | EntitySchema<T>;

export interface CrudTarget extends Target {
  typeorm?: StartAppOptions['typeorm'];
}

export interface CrudApp extends TestApp {
  crud<T extends object>(entity: Entity<T>): CrudResource<T>;
  /** The text of each statement that `work` sends. */
  sqlOf(work: () => unknown): Promise<string[]>;
}

/** Every database, and MariaDB once more under TypeORM's type `mysql`. */
export function describeEachCrud(title: string, body: (target: CrudTarget) => void): void {
  describeEachDatabase(title, body);
  describeEachDatabase(`${title}, as mysql`, (target) => {
    if (target.kind === 'mariadb') body({ ...target, typeorm: { type: 'mysql' } });
  });
}

/** Starts an app that has a table and a bare CrudResource for each entity. */
export async function startCrud(target: CrudTarget, entities: Entity<any>[], options: StartAppOptions = {}) {
  const resources = new Map(entities.map((entity) => [entity, resourceOf(entity)]));
  const app = await startApp({
    target,
    entities,
    synchronize: true,
    artery: { verify: 'error' },
    ...options,
    typeorm: { ...target.typeorm, ...options.typeorm } as StartAppOptions['typeorm'],
    resources: [...resources.values(), ...(options.resources ?? [])],
  });
  return {
    ...app,
    crud: (entity) => app.get(resources.get(entity)!),
    sqlOf: async (work) => (await captureSql(app.app, work)).map(({ sql }) => sql),
  } as CrudApp;
}

/** One app for the tests around. The object is filled before the first. */
export function useStarted<App extends TestApp>(start: () => Promise<App>): App {
  const app = {} as App;
  beforeAll(async () => void Object.assign(app, await start()));
  afterAll(() => app.close?.());
  return app;
}

/** One app for the tests around, with empty tables before each. List an entity after those that it refers to. */
export function useCrud(target: CrudTarget, entities: Entity<any>[], options?: StartAppOptions): CrudApp {
  const app = useStarted(() => startCrud(target, entities, options));
  beforeEach(async () => {
    const tables = new Set(entities.map((entity) => app.dataSource.getMetadata(entity).tablePath));
    for (const table of [...tables].reverse()) await app.dataSource.query(`delete from ${table}`);
  });
  return app;
}

function resourceOf(entity: Entity<any>) {
  @ArteryResource({ entity })
  class Resource extends CrudResource<any> {}
  const name = `${typeof entity === 'function' ? entity.name : entity.options.name}Resource`;
  return Object.defineProperty(Resource, 'name', { value: name });
}
