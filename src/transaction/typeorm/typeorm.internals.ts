// Every use that this layer makes of a member which TypeORM does not document, or declares read-only or protected.
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { IsolationLevel } from '../../dialect/transaction-control.js';

export type TransactionEvent = `${'Before' | 'After'}Transaction${'Start' | 'Commit' | 'Rollback'}`;

type Broadcaster = QueryRunner['broadcaster'];

/** Keeps a subscriber's `save` on this runner from sending a START TRANSACTION and COMMIT of its own. */
export function markTransaction(runner: QueryRunner, open: boolean): void {
  Object.assign(runner, { isTransactionActive: open, transactionDepth: open ? 1 : 0 });
}

/** Whether the runner's next commit or rollback ends a savepoint, and not its transaction. */
export function isInSavepoint(runner: QueryRunner): boolean {
  return (runner as unknown as { transactionDepth: number }).transactionDepth > 1;
}

/** A broadcaster whose events carry `runner`, and whose listeners and subscribers are called through `around`. */
export function broadcasterFor(
  runner: QueryRunner,
  like: Broadcaster,
  around: (call: () => unknown) => unknown,
): Broadcaster {
  const broadcaster = new (like.constructor as new (runner: QueryRunner) => Broadcaster)(runner);
  return new Proxy(broadcaster, {
    get(target, key): unknown {
      const member: unknown = Reflect.get(target, key);
      if (typeof member !== 'function' || key === 'constructor') return member;
      return (...args: unknown[]) => around(() => Reflect.apply(member, target, args));
    },
  });
}

export function broadcast(runner: QueryRunner, event: TransactionEvent): Promise<void> {
  return runner.broadcaster.broadcast(event);
}

/** TypeORM 1 calls it `dataSource`, and 0.3 `connection`. */
export function dataSourceOf(manager: unknown): DataSource | undefined {
  const owner = manager as { '@instanceof'?: symbol; dataSource?: DataSource; connection?: DataSource } | undefined;
  return owner?.['@instanceof'] === Symbol.for('EntityManager') ? (owner.dataSource ?? owner.connection) : undefined;
}

/** The DataSource option of TypeORM 1. */
export function defaultIsolation(dataSource: DataSource): IsolationLevel | undefined {
  return (dataSource.options as { isolationLevel?: IsolationLevel }).isolationLevel;
}

/** Gives one object members of its own, getters included, and leaves its prototype alone. Returns the way back. */
export function override<Target extends object>(target: Target, members: Partial<Target>): () => void {
  const before = Object.keys(members).map((key) => [key, Object.getOwnPropertyDescriptor(target, key)] as const);
  for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    Object.defineProperty(target, key, { ...descriptor, enumerable: false });
  }
  return () => {
    for (const [key, descriptor] of before) {
      if (descriptor) Object.defineProperty(target, key, descriptor);
      else Reflect.deleteProperty(target, key);
    }
  };
}

/**
 * Makes a manager that has no runner use the one that `current` gives: all its methods read `queryRunner`. So does the
 * constructor of each repository that it caches, which must see none, or it would keep that one for ever.
 */
export function followRunner(manager: EntityManager, current: () => QueryRunner | undefined): void {
  let hidden = false;
  const hiding =
    <Args extends unknown[], Result>(method: (...args: Args) => Result) =>
    (...args: Args): Result => {
      const before = hidden;
      hidden = true;
      try {
        return method(...args);
      } finally {
        hidden = before;
      }
    };
  override(manager, {
    get queryRunner() {
      return hidden ? undefined : current();
    },
    getRepository: hiding(manager.getRepository.bind(manager)) as EntityManager['getRepository'],
    getTreeRepository: hiding(manager.getTreeRepository.bind(manager)) as EntityManager['getTreeRepository'],
  });
}

/** What `connect()` gives, without the wait, for a runner that is in a transaction and so has connected. */
export function clientOf(runner: QueryRunner): unknown {
  type Connected = { databaseConnection?: unknown };
  const connected = runner as unknown as Connected & { driver: Connected };
  return connected.databaseConnection ?? connected.driver.databaseConnection;
}
