import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { DataSource } from 'typeorm';
import { createDialect } from '../../src/dialect/create-dialect.js';
import { tokenize } from '../../src/sql/lexer.js';
import { splitAtNames } from '../../src/sql/named-sql.js';

const RUNS = { seed: 20_240_301, numRuns: 1000 };
const TRICKY = [
  ':x',
  ':',
  "'",
  '"',
  '`',
  '\\',
  '--',
  '/*',
  '*/',
  '#',
  '$',
  '$$',
  '$q$',
  '[',
  ']',
  ';',
  '?',
  '\n',
  '\r',
  ' ',
  'e',
  'é',
  '😀',
];
const noise = fc.array(fc.constantFrom(...TRICKY), { maxLength: 12 }).map((parts) => parts.join(''));

type Hider = (text: string) => string;
const doubling =
  (quote: string): Hider =>
  (text) =>
    quote + text.replaceAll(quote, quote + quote) + quote;
const escaping =
  (quote: string): Hider =>
  (text) =>
    quote + text.replaceAll('\\', '\\\\').replaceAll(quote, `\\${quote}`) + quote;
const line =
  (opener: string): Hider =>
  (text) =>
    `${opener}${text.replace(/[\r\n]/g, '')}\n`;
const block: Hider = (text) => `/* ${text.replaceAll('*', '')} */`;

/** Each way that a database has to hold text which is not code. */
const HIDERS: Record<string, Hider[]> = {
  postgres: [
    doubling("'"),
    doubling('"'),
    (text) => `E${escaping("'")(text)}`,
    (text) => `$tag$${text}$tag$`,
    line('--'),
    (text) => `/* ${block(text)} :x */`,
  ],
  mysql: [escaping("'"), escaping('"'), doubling('`'), line('-- '), line('#'), block],
  'better-sqlite3': [
    doubling("'"),
    doubling('"'),
    doubling('`'),
    (text) => `[${text.replaceAll(']', '')}]`,
    line('--'),
    block,
  ],
};

describe.each(Object.keys(HIDERS))('the lexer of %s', (type) => {
  const { syntax } = createDialect(new DataSource({ type, database: ':memory:' } as any));

  it('never loses a character', () => {
    const lossless = (text: string) =>
      tokenize(text, syntax)
        .map((token) => token.text)
        .join('') === text;
    fc.assert(fc.property(fc.oneof(noise, fc.string({ unit: 'binary' })), lossless), RUNS);
  });

  it('finds every parameter in code, and none in a string, a quoted name or a comment', () => {
    const hidden = fc
      .tuple(fc.constantFrom(...HIDERS[type]), noise)
      .map(([hide, text]) => ({ text: hide(text), names: [] }));
    const named = fc.constantFrom('id', 'a.b', 'größe').map((name) => ({ text: `:${name}`, names: [name] }));
    const pieces = fc.array(fc.oneof(hidden, named), { maxLength: 8 });
    fc.assert(
      fc.property(pieces, fc.constantFrom(' ', ',', '+'), (chosen, separator) => {
        const text = chosen.map((piece) => piece.text).join(separator);
        const { strings, names } = splitAtNames(text, syntax);
        expect(names).toEqual(chosen.flatMap((piece) => piece.names));
        expect(strings.map((part, at) => (at ? `:${names[at - 1]}${part}` : part)).join('')).toBe(text);
      }),
      RUNS,
    );
  });
});
