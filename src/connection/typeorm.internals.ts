import type { DataSource, QueryRunner, ReplicationMode } from 'typeorm';

export function hasQuerySubscribers({ subscribers }: DataSource): boolean {
  return subscribers.length > 0 && subscribers.some((each) => each.beforeQuery ?? each.afterQuery);
}

/** Cheaper than `dataSource.createQueryRunner`, which also builds an EntityManager that only subscribers read. */
export function bareRunner(dataSource: DataSource, mode: ReplicationMode): QueryRunner {
  const runner = dataSource.driver.createQueryRunner(mode);
  if (dataSource.subscribers.length > 0 && !runner.manager) dataSource.createEntityManager(runner);
  return runner;
}
