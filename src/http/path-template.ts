import { DefinitionError } from '../index.js';
import { encodeValue, type Refuse } from './encode-values.js';

export interface PathTemplate {
  /** Each `:name` once, as written: `id`, `album.id`. */
  readonly names: readonly string[];
  fill(read: (name: string) => unknown, refuse: Refuse): string;
}

const WORD = String.raw`[\p{L}_][\p{L}\p{N}_]*`;
const ESCAPE_OR_NAME = new RegExp(String.raw`\\([:.])|:(${WORD}(?:\.${WORD})*)`, 'gu');
/** A URL parser resolves these, encoded or not, and the request would reach another path. */
const DOT_SEGMENT = /\/(\.|%2e){1,2}(\/|$)/i;

export function parsePath(path: string): PathTemplate {
  if (typeof path !== 'string' || !/^([/?]|$)/.test(path)) {
    throw new DefinitionError("the path must begin with '/'. The host belongs in baseUrl.");
  }
  const literal = path.replace(ESCAPE_OR_NAME, (_, escaped?: string) => escaped ?? 'x');
  if (/[#\\\s]/.test(literal) || hasDotSegment(literal)) {
    throw new DefinitionError(
      "the path holds a space, '#', a stray backslash, or a segment '.' or '..'. Encode or remove it.",
    );
  }
  const braced = /\{(\w+)\}/.exec(literal);
  if (braced) throw new DefinitionError(`the path holds ${braced[0]}. Write :${braced[1]}.`);
  const queryAt = path.includes('?') ? path.indexOf('?') : path.length;

  return {
    names: [...new Set([...path.matchAll(ESCAPE_OR_NAME)].flatMap(([, , name]) => name ?? []))],
    fill(read, refuse): string {
      const filled = path.replace(ESCAPE_OR_NAME, (_, escaped: string | undefined, name: string, at: number) => {
        const text = escaped ?? encodeValue(read(name), `:${name}`, refuse);
        if (text === '' && at < queryAt) throw refuse(`:${name} is empty, so the request would reach another path.`);
        return text;
      });
      if (hasDotSegment(filled)) throw refuse("a path value is '.' or '..', so the request would reach another path.");
      return filled;
    },
  };
}

function hasDotSegment(target: string): boolean {
  return DOT_SEGMENT.test(target.split('?')[0]);
}
