const NAME = /^[!#$%&'*+.^_`|~\w-]+$/;
const VALUE = /^[\t\x20-\x7e\xa0-\xff]*$/;

/**
 * Checks headers and adds them. `Headers` alone would trim a final line break, send `undefined` as text, and quote a
 * secret in its error.
 */
export function addHeaders(headers: Headers, values: unknown, refuse: (problem: string) => Error): void {
  if (Object.prototype.toString.call(values) !== '[object Object]') {
    throw refuse('`headers` must be a plain object of strings, or a function that returns one.');
  }
  for (const [name, value] of Object.entries(values as Record<string, unknown>)) {
    if (!NAME.test(name)) throw refuse('a header name is empty, or holds a line break, a space or a separator.');
    if (typeof value !== 'string') throw refuse(`the header ${name} must be a string, and is ${typeof value}.`);
    if (!VALUE.test(value)) {
      throw refuse(`the header ${name} holds a line break or another character that no header may. Encode it.`);
    }
    headers.set(name, value);
  }
}
