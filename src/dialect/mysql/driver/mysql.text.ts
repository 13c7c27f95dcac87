// What the driver has to know of a statement from its text alone, whoever sent it.

const FIRST_WORD = /^(?:\s+(?!\s)|#[^\n]*\n|--[^\n]*\n|\/\*[^*]*(?:\*(?!\/)[^*]*)*\*\/)*(\w+)/;
// The server runs what a comment that starts with `!` or `M!` holds, so such a one is not skipped.
const SKIPPED = String.raw`(?:\s+(?!\s)|\(|#[^\n]*\n|--[^\n]*\n|/\*(?!M?!)[^*]*(?:\*(?!/)[^*]*)*\*/)*`;
const KEEPS_SESSION = new RegExp(
  `^${SKIPPED}(?:` +
    String.raw`(?:select|insert|update|delete|replace|with|values|table|do|show|explain|describe)\b|` +
    String.raw`(?:start|commit|rollback|savepoint|release)\b|begin\s*$|set\s+transaction\b|` +
    String.raw`(?:/\*M!\d*\s*)?set\s+statement\b|set\s+@\w+\s*:?=[^,]*$)`,
  'i',
);
const SECOND_STATEMENT = /;\s*\S/;
const WAITS = /\b(?:sleep|get_lock|benchmark|\w+_(?:pos|gtid)_wait|wait_for_executed_gtid_set)\s*\(/i;
const WRITES = /\b(?:insert|update|delete|replace)\b/i;

export function firstWord(text: string): string {
  return FIRST_WORD.exec(text)?.[1].toLowerCase() ?? '';
}

/** Whether later statements may mean something else after this one. A statement that is not known to be harmless may. */
export function mayChangeSession(text: string, multipleStatements: boolean): boolean {
  return !KEEPS_SESSION.test(text) || (multipleStatements && SECOND_STATEMENT.test(text));
}

/** Whether it is a write that a kill may not stop: a function that waits gives up, and the write goes on. */
export function writeSurvivesKill(text: string): boolean {
  if (!WAITS.test(text)) return false;
  const verb = firstWord(text);
  return WRITES.test(verb === 'with' ? text : verb);
}
