import { Logger } from '@nestjs/common';

/** A message may hold a name that a client chose, so their number is bounded. */
const MAX_WARNINGS = 1000;

const logger = new Logger('Artery');
const logged = new WeakMap<object, Set<string>>();

/** Logs a warning, unless the same one has been logged for `owner`. */
export function warnOnce(owner: object, message: string): void {
  let messages = logged.get(owner);
  if (!messages) logged.set(owner, (messages = new Set()));
  if (messages.has(message) || messages.size >= MAX_WARNINGS) return;
  messages.add(message);
  logger.warn(message);
}
