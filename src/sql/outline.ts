import { DefinitionError } from '../errors/usage.errors.js';
import { HOLE, SOFT_BREAK, type Token, tokenize } from './lexer.js';
import { readSlots, type SlotContext } from './slot-context.js';
import { readTraits, type StatementTraits } from './statement-traits.js';
import type { Syntax } from './syntax.js';

export interface Slot extends SlotContext {
  /** Which of the fragment's values stands here. A value inside a comment has no slot. */
  readonly index: number;
  /** The text up to the next slot. */
  readonly after: string;
}

/** One checked statement, cut at its values. It has no final semicolon and ends in no comment, so it can be wrapped. */
export interface Outline {
  readonly head: string;
  readonly slots: readonly Slot[];
  readonly traits: StatementTraits;
}

export interface OutlineRules {
  readonly name: string;
  readonly syntax: Syntax;
  readonly maxNameBytes?: number;
}

const TRANSACTION_VERBS = new Set(['begin', 'start', 'commit', 'end', 'rollback', 'abort', 'savepoint', 'release']);

/** `text` is a fragment's strings, joined by `HOLE`. */
export function outlineOf(text: string, rules: OutlineRules): Outline {
  const tokens = tokenize(text, rules.syntax);
  for (const token of tokens) checkToken(token, rules);
  assertNoForeignPlaceholder(tokens);
  const code = codeOf(tokens);
  const traits = readTraits(code);
  if (TRANSACTION_VERBS.has(traits.verb)) {
    throw new DefinitionError(
      `"${traits.verb}" would change the transaction of a pooled connection. Use @Transactional or ArteryTransactions.`,
    );
  }
  return { ...cutAtValues(tokens, code), traits };
}

function checkToken({ kind, text, unclosed }: Token, { name, maxNameBytes = Infinity }: OutlineRules): void {
  if (unclosed) {
    const opening = text.replaceAll(HOLE, '?').slice(0, 30);
    throw new DefinitionError(
      `The SQL has an unclosed ${kind === 'quoted' ? 'quote' : 'comment'} at ${opening}. Close it.`,
    );
  }
  if (kind === 'native') {
    throw new DefinitionError(
      `The SQL holds the placeholder ${text}. Write :name in a string, or \${value} in a fragment.`,
    );
  }
  if (kind === 'parameter') {
    throw new DefinitionError(
      `A fragment holds ${text}, but names work only in a string. Interpolate the value: \${...}.`,
    );
  }
  if (kind === 'quoted' && text.includes(HOLE)) {
    throw new DefinitionError(
      'A value is interpolated inside quotes, where it cannot be bound. Remove the quotes; for LIKE use sql.contains.',
    );
  }
  if (text === '\0') throw new DefinitionError('The SQL holds a NUL character. Remove it.');
  const identifier = kind === 'word' && !/^\d/.test(text) ? text : text[0] === '"' ? text.slice(1, -1) : '';
  if (Buffer.byteLength(identifier.replaceAll('""', '"')) > maxNameBytes) {
    throw new DefinitionError(`${name} would cut the name ${text} at ${maxNameBytes} bytes. Shorten it.`);
  }
}

/** MyBatis's `#{name}`, which MySQL would even take for a comment, and TypeORM's `:...name`. */
function assertNoForeignPlaceholder(tokens: readonly Token[]): void {
  const isInert = ({ kind, text }: Token): boolean =>
    kind === 'quoted' || (kind === 'comment' && !text.startsWith('#{'));
  const code = tokens.map((token) => (isInert(token) ? ' ' : token.text)).join('');
  const [found, name] = /(?:#\{|:\.\.\.)(\w+)\}?/.exec(code) ?? [];
  if (found) throw new DefinitionError(`The SQL holds the placeholder ${found}. Write :${name}, for a list too.`);
}

function codeOf(tokens: readonly Token[]): Token[] {
  const code = tokens.filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  while (code.at(-1)?.text === ';') code.pop();
  if (code.length === 0) throw new DefinitionError('There is no SQL. Write a statement.');
  if (code.some((token) => token.text === ';')) {
    throw new DefinitionError(
      'The SQL holds several statements. Give each its own member, and call them in one @Transactional method.',
    );
  }
  return code;
}

function cutAtValues(tokens: readonly Token[], code: readonly Token[]): Omit<Outline, 'traits'> {
  const { contexts, taken } = readSlots(code);
  const texts = [''];
  const slots: Omit<Slot, 'after'>[] = [];
  let index = 0;
  for (const [at, token] of tokens.entries()) {
    const context = contexts.get(token);
    if (token.text === ' ' && taken.has(tokens[at - 1]) && tokens[at - 1].text !== ')') continue;
    if (context) {
      slots.push({ ...context, index: index++ });
      texts.push('');
    } else if (token.text !== ';' && !taken.has(token)) {
      if (token.kind === 'comment') index += token.text.split(HOLE).length - 1;
      texts[texts.length - 1] += textOf(token);
    }
  }
  const last = tokens.findLast(({ kind, text }) => kind !== 'space' && text !== ';');
  texts[texts.length - 1] = texts[texts.length - 1].trimEnd() + (last?.kind === 'comment' ? '\n' : '');
  // A placeholder that touches a word or a digit would become part of it: `limit$1`, `$10`.
  const spaced = texts.map((text, at) => {
    const opened = at > 0 && /^[\w$]/.test(text) ? ` ${text}` : text;
    return at < slots.length && /[\w$]/.test(text.slice(-1)) ? `${opened} ` : opened;
  });
  return { head: spaced[0], slots: slots.map((slot, at) => ({ ...slot, after: spaced[at + 1] })) };
}

function textOf({ kind, text }: Token): string {
  if (!text.includes('\0')) return text;
  return kind === 'quoted' ? text.replaceAll(SOFT_BREAK, '') : text.replaceAll(HOLE, '').replaceAll('\0', '');
}
