import { types } from 'node:util';

/** Makes the error for a wrong argument. */
export type Refuse = (problem: string) => Error;

const LONE_SURROGATE = /\p{Surrogate}/u;

/** An object of named values, as against an array, a `Date`, a `Buffer` or a `Map`. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function encodeValue(value: unknown, label: string, refuse: Refuse): string {
  if (value === undefined || value === null) throw refuse(`${label} is ${value}, which a URL cannot carry.`);
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return encodeURIComponent(value.toISOString());
  if (typeof value === 'string' && !LONE_SURROGATE.test(value)) return encodeURIComponent(value);
  if (typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value)) {
    return encodeURIComponent(String(value));
  }
  throw refuse(`${label} must be well-formed text, a finite number, a bigint, a boolean or a valid Date.`);
}

export function encodeQuery(values: Record<string, unknown>, refuse: Refuse): string {
  const pairs = Object.entries(values).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const items: unknown[] = Array.isArray(value) ? Array.from(value) : [value];
    if (items.length === 0) {
      throw refuse(`${name} is an empty list, which a query string cannot tell from no filter. Skip the call.`);
    }
    const key = encodeValue(name, 'a property name', refuse);
    return items.map((item) => `${key}=${encodeValue(item, name, refuse)}`);
  });
  return pairs.join('&');
}

/** `JSON.stringify` alone turns NaN and an invalid Date into `null`, and a Map into `{}`. */
export function encodeBody(body: unknown, refuse: Refuse): string {
  let refusal: Error | undefined;
  function check(this: Record<string, unknown>, key: string, value: unknown): unknown {
    const kept = value === undefined ? !Array.isArray(this) : value === null ? !types.isDate(this[key]) : isJson(value);
    if (kept) return value;
    throw (refusal = refuse(`JSON cannot carry the value of ${key === '' ? 'the argument' : `'${key}'`}. Convert it.`));
  }
  try {
    return JSON.stringify(body, check);
  } catch {
    throw refusal ?? refuse('the argument cannot become JSON: it contains itself, or reading it throws.');
  }
}

function isJson(value: unknown): boolean {
  const isScalar = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  return isScalar || Array.isArray(value) || isRecord(value);
}
