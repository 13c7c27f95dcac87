import { Logger } from '@nestjs/common';

export type Hook = () => unknown;
export type KnownOutcome = 'committed' | 'rolledBack';
export type Outcome = KnownOutcome | 'unknown';

const logger = new Logger('ArteryTransactions');

/** The `afterCommit` and `afterRollback` functions of one transaction or savepoint. */
export class TransactionHooks {
  private readonly waiting: Record<KnownOutcome, Hook[]> = { committed: [], rolledBack: [] };
  private outcome: Outcome | undefined;

  /** `parent` is set for a savepoint. `runLate` runs a hook that is added after the end. */
  constructor(
    private readonly parent: TransactionHooks | undefined,
    private readonly runLate: (hook: Hook) => void,
  ) {}

  add(outcome: KnownOutcome, hook: Hook): void {
    if (!this.outcome) this.waiting[outcome].push(hook);
    else if (this.outcome === 'committed' && this.parent) this.parent.add(outcome, hook);
    else if (this.outcome === outcome) this.runLate(hook);
  }

  /** Notes the outcome, and gives the hooks that are due. A released savepoint hands its hooks to its parent instead. */
  settle(outcome: Outcome): Hook[] {
    const { parent, waiting } = this;
    this.outcome = outcome;
    if (outcome === 'unknown') return [];
    if (outcome === 'rolledBack' || !parent) return waiting[outcome];
    for (const hook of waiting.committed) parent.add('committed', hook);
    for (const hook of waiting.rolledBack) parent.add('rolledBack', hook);
    return [];
  }

  /** Adds hooks that run whichever way the transaction ends. */
  addForAnyOutcome(hooks: readonly Hook[]): void {
    for (const hook of hooks) {
      this.add('committed', hook);
      this.add('rolledBack', hook);
    }
  }
}

/** An error in a hook is only logged. A caller who got it would wrongly think that the transaction had failed. */
export async function runHooks(hooks: readonly Hook[]): Promise<void> {
  for (const hook of hooks) {
    try {
      await hook();
    } catch (error) {
      logger.error(
        "A transaction's hook or subscriber failed, which changed nothing in the transaction's outcome.",
        error instanceof Error ? error.stack : String(error),
      );
    }
  }
}
