import type { Dialect } from '../../dialect/dialect.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import { tokenize } from '../../sql/lexer.js';

const BEFORE_A_COLUMN = new Set(['select', 'distinct', 'all', 'by', 'returning', 'from', 'join', 'and', 'or', 'not']);

/** The columns that end up on another property than their author meant. */
export function columnWarnings(dialect: Dialect, text: string, plan: ResultPlan): string[] {
  const folded = dialect.name === 'PostgreSQL' ? mixedCaseAliases(dialect, text) : [];
  return [
    ...folded
      .filter((alias) => plan.undeclared.includes(alias.toLowerCase()))
      .map(
        (alias) =>
          `${dialect.name} lower-cases the alias ${alias} to ${alias.toLowerCase()}. Write "${alias}" in quotes.`,
      ),
    ...(plan.declaresProperties ? plan.undeclared : []).map(
      (column) =>
        `The column "${column}" fills no property of the class in the option as. ` +
        "Give it a property's name as its alias, or leave it out.",
    ),
  ];
}

function mixedCaseAliases({ syntax }: Dialect, text: string): string[] {
  const code = tokenize(text, syntax).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  const word = (index: number): string => code[index]?.text.toLowerCase() ?? '';
  // An alias may go without AS, after an operand and at the end of its column.
  const followsOperand = (index: number): boolean =>
    code[index - 1]?.kind === 'symbol' ? word(index - 1) === ')' : !BEFORE_A_COLUMN.has(word(index - 1));
  const isAlias = (index: number): boolean =>
    word(index - 1) === 'as' || (followsOperand(index) && [',', 'from'].includes(word(index + 1)));
  return code
    .filter(
      ({ kind, text: name }, index) => kind === 'word' && /[A-Z]/.test(name) && /[a-z]/.test(name) && isAlias(index),
    )
    .map((token) => token.text);
}
