const NAME_CHARACTER = '[\\p{L}\\p{N}_$]';
// A much longer name would make a pattern that V8 refuses to compile.
const LONGEST_NAME = 500;

/**
 * Where a name first stands in a statement, for a database that reports the name and not its place. `name` may be
 * qualified. `inert` matches the dialect's strings and comments, and is global.
 */
export function locateName(text: string, name: string, inert: RegExp): number | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const code = text.replace(inert, (skipped) => ' '.repeat(skipped.length));
  const parts = name.split('.').map((part) => `["\`[]?${part.replace(/[^\p{L}\p{N}_]/gu, '[^]')}["\`\\]]?`);
  // The database may have added a qualifier that the statement leaves out.
  for (; parts.length > 0; parts.shift()) {
    const pattern = `(?<!${NAME_CHARACTER}|\\.)${parts.join('\\s*\\.\\s*')}(?!${NAME_CHARACTER})`;
    const found = new RegExp(pattern, 'iu').exec(code);
    if (found) return found.index;
  }
  return undefined;
}
