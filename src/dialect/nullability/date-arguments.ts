// MySQL's and SQLite's date functions give NULL, and no error, for an argument that they cannot read.

import type { Value } from './value.js';

const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?$/;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[ T](.+))?$/;
const SQLITE_MODIFIER =
  /^([+-]?\d+(\.\d+)? (second|minute|hour|day|month|year)s?|[+-]\d\d:\d\d|start of (day|month|year)|weekday [0-6]|localtime|utc|subsec(ond)?)$/i;
const SQLITE_FORMAT = /^([^%]|%[defFgGHIjJklmMpPRsSTuUVwWY%])+$/;

/** Tells whether a date function can read each of these arguments, as long as none is NULL. */
export function areReadable(name: string, args: readonly Value[], isSqlite: boolean): boolean {
  return isSqlite ? bySqlite(name, args) : byMysql(name, args);
}

function bySqlite(name: string, args: readonly Value[]): boolean {
  const isMoment = (value: Value): boolean =>
    isDate(value) || matches(value, /^now$/i) || matches(value, TIME) || typeof value.constant === 'number';
  if (name === 'timediff') return args.every(isMoment);
  if (name === 'strftime' && !matches(args[0], SQLITE_FORMAT)) return false;
  const [moment, ...modifiers] = name === 'strftime' ? args.slice(1) : args;
  if (moment === undefined) return true;
  // These say how to read a number, and so must follow one.
  if (typeof moment.constant === 'number' && !matches(modifiers.shift(), /^(unixepoch|auto)$/i)) return false;
  return isMoment(moment) && modifiers.every((modifier) => matches(modifier, SQLITE_MODIFIER));
}

function byMysql(name: string, args: readonly Value[]): boolean {
  const takesTime = (at: number): boolean =>
    /^(hour|minute|second|time)$/.test(name) || (name === 'timestamp' && at === 1);
  return args.every((value, at) => {
    if (at === 0 && /^(extract|timestampdiff)$/.test(name)) return true;
    if (at === 1 && name === 'date_format') return matches(value, /./s);
    if (at === 1 && /^(adddate|subdate|week|yearweek)$/.test(name) && typeof value.constant === 'number') return true;
    return isDate(value) || (takesTime(at) && matches(value, TIME));
  });
}

function isDate({ type, constant }: Value): boolean {
  if (type === 'temporal') return true;
  const [, day, time] = DATE_TIME.exec(String(constant)) ?? [];
  // Date moves 30 February into March, and toJSON gives null for a month that there is not.
  const exists = day !== undefined && new Date(day).toJSON() === `${day}T00:00:00.000Z`;
  return exists && (time === undefined || TIME.test(time));
}

function matches(value: Value | undefined, pattern: RegExp): boolean {
  return typeof value?.constant === 'string' && pattern.test(value.constant);
}
