import type { FindOperator } from 'typeorm';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { tokenize } from '../../sql/lexer.js';
import type { Syntax } from '../../sql/syntax.js';
import { bind } from '../clause.js';

const SPREAD = ':...';
const OPENS_LIST = /\bin\s*\(\s*$/i;

/** The SQL of a `Raw` operator, with its `:name` and `:...list` parameters bound. */
export function rawCondition(raw: FindOperator<unknown>, column: string, syntax: Syntax, values: unknown[]): string {
  const source = raw.getSql ? raw.getSql(column) : `${column} = ${String(raw.value)}`;
  if (typeof source !== 'string' || source.trim() === '' || source.includes('\0') || raw.value === undefined) {
    throw new InvalidArgumentError('Raw must give SQL: a string that is not empty and holds no NUL.');
  }
  const parameter = (name: string): unknown => {
    const parameters = raw.objectLiteralParameters ?? {};
    const value: unknown = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
    if (value !== undefined && typeof value !== 'function') return value;
    throw new InvalidArgumentError(`The SQL of Raw names :${name}. Give its value in the second argument of Raw.`);
  };

  let text = '';
  const tokens = tokenize(source, syntax);
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at];
    if (token.kind === 'parameter') {
      text += bind(values, parameter(token.text.slice(1)));
    } else if (token.text === ':' && source.startsWith(SPREAD, token.start)) {
      const name = tokens[(at += SPREAD.length)]?.text ?? '';
      const list = parameter(name);
      if (!Array.isArray(list)) throw new InvalidArgumentError(`The parameter :...${name} of Raw must be an array.`);
      const isWholeList = OPENS_LIST.test(text) && /^\s*\)/.test(source.slice(tokens[at].start + name.length));
      text += isWholeList ? bind(values, list) : list.map((item) => bind(values, item)).join(', ');
    } else {
      text += token.text;
    }
  }
  return `(${text}${tokens.at(-1)?.kind === 'comment' ? '\n' : ''})`;
}
