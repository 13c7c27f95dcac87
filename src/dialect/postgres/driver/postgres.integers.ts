export type Parser = (text: string) => unknown;

const SMALL_INTEGER_OIDS = new Set([21, 23, 26]);
// Recognises pg's own parser by its source text, since an app may have set another before Artery was loaded.
const PG_PARSER = /^function\s*\(value\)\s*\{\s*return parseInt\(value, 10\);?\s*\}$/;
const MINUS = 0x2d;
const ZERO = 0x30;

/**
 * Replaces pg's parser of smallint, integer and oid with a faster one. Its `parseInt` calls native code for each cell.
 */
export function fasterParser(oid: number, parse: Parser): Parser {
  return SMALL_INTEGER_OIDS.has(oid) && PG_PARSER.test(String(parse)) ? parseDigits : parse;
}

function parseDigits(text: string): number {
  const isNegative = text.charCodeAt(0) === MINUS;
  let value = 0;
  for (let at = isNegative ? 1 : 0; at < text.length; at++) value = value * 10 + text.charCodeAt(at) - ZERO;
  return isNegative ? -value : value;
}
