/** What the lexer must know of a database's SQL to tell code from text. */
export interface Syntax {
  /** Each opening character of a string or quoted name, with its closing one. A doubled closer is an escape. */
  readonly quotes: Readonly<Record<string, string>>;
  /** The opening quotes inside which a backslash escapes the next character. */
  readonly backslashQuotes: string;
  /** `E'it\'s'`, and `$tag$ ... $tag$`. */
  readonly escapeStrings: boolean;
  readonly dollarQuotes: boolean;
  readonly nestedComments: boolean;
  readonly hashComments: boolean;
  /** `--` opens a comment only before white space, so that `1--1` is a sum. */
  readonly dashCommentsNeedSpace: boolean;
  /** A lone carriage return ends a line comment. */
  readonly carriageReturnEndsComment: boolean;
  /** `array[lo:hi]`: a colon after an operand inside brackets starts no parameter. */
  readonly arraySlices: boolean;
  /**
   * Matches the driver's own placeholders. One of those in a statement would take a value that is meant for another
   * place. The pattern must have the sticky flag.
   */
  readonly nativePlaceholder: RegExp;
}
