/** A wait for a connection that has no `timeoutMs` ends when its queue has stood still for this long. */
export const CONNECTION_STALL_MS = 10_000;

/** A wait inside a transaction ends when the savepoint that it waits for has sent nothing for this long. */
export const SAVEPOINT_STALL_MS = 30_000;

/** How long a transaction that was stopped may take to roll back, before its connection is closed instead. */
export const ROLLBACK_GRACE_MS = 5_000;

/** TypeORM's statements are cancelled this long after a deadline, so that the caller hears of the timeout first. */
export const CANCEL_LAG_MS = 5;

/** How long a pipelined connection may give no answer before the reads behind the running one move elsewhere. */
export const PIPELINE_STALL_MS = 500;

/** How long a closing DataSource lets running statements finish, so that their callers learn the outcome. */
export const CLOSE_GRACE_MS = 1_000;

/** Waits for `work`, but no longer than `ms`. */
export async function atMost(ms: number, work: Promise<unknown> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  } finally {
    clearTimeout(timer);
  }
}
