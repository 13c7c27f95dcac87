import { beforeAll, describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { compile, inClass } from './compile.js';
import { sqlWithoutParameters, validDeclarations } from './valid-declarations.js';
import { wrongDeclarations } from './wrong-declarations.js';

const selecting = (text: string) =>
  `@Select(${JSON.stringify(`select :id, ${text} from t where name = :name`)}) m!: (t: Track) => Promise<Track[]>`;

const pieces = Object.values(sqlWithoutParameters);
const mixtures = pieces.flatMap((ofOneDatabase) =>
  fc.sample(fc.array(fc.constantFrom(...ofOneDatabase), { minLength: 2, maxLength: 6 }), {
    seed: 7,
    numRuns: 60,
  }),
);

const longSql = {
  parameters: ':id, '.repeat(3000),
  strings: "'a :x', ".repeat(3000),
  casts: 'a::int, '.repeat(3000),
  comments: '-- a :x\n'.repeat(3000),
  'plain text': 'a_column, '.repeat(20_000),
  'text without spaces': `:id${'+1'.repeat(5000)}`,
};

const members = [
  ...wrongDeclarations.map(([member]) => member),
  ...validDeclarations,
  ...pieces.flat().map(selecting),
  ...mixtures.map((mixture) => selecting(mixture.join(', '))),
  ...Object.values(longSql).map(selecting),
];

describe('the compiler checks a declaration', () => {
  let errors: Map<string, string[]>;

  beforeAll(() => {
    const results = compile(members.map(inClass));
    errors = new Map(members.map((member, index) => [member, results[index]]));
  }, 120_000);

  it.each(wrongDeclarations)('refuses %s', (member, sentence) => {
    expect(errors.get(member)).toEqual([expect.stringContaining(sentence)]);
  });

  it.each(validDeclarations)('accepts %s', (member) => {
    expect(errors.get(member)).toEqual([]);
  });

  it.each(pieces.flat())('finds no name in %j', (piece) => {
    expect(errors.get(selecting(piece))).toEqual([]);
  });

  it('finds no name in mixtures of those', () => {
    const texts = mixtures.map((mixture) => mixture.join(', '));
    expect(texts.filter((text) => errors.get(selecting(text))?.length !== 0)).toEqual([]);
  });

  it.each(Object.entries(longSql))('accepts very long SQL made of %s', (_, text) => {
    expect(errors.get(selecting(text))).toEqual([]);
  });

  it('accepts the same in a project without strict checks, and lets decorators be composed', () => {
    const composed = `export const both: PropertyDecorator & MethodDecorator = Select('select :id');`;
    const sources = [...validDeclarations.map(inClass), composed];
    const results = compile(sources, { strict: false });
    expect(sources.filter((_, index) => results[index].length > 0)).toEqual([]);
  }, 120_000);
});
