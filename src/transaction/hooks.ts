import { Logger } from '@nestjs/common';

export type Hook = () => unknown;

export type Outcome = 'committed' | 'rolledBack' | 'unknown';

const logger = new Logger('ArteryTransactions');

/** The outcome is settled by the time a hook runs, so its error must not reach a caller who would take it for that. */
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
