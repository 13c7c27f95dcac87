import type { Dialect } from '../dialect/dialect.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { describeValue } from '../sql/describe-value.js';
import { Sql } from '../sql/fragment.js';
import { splitAtNames } from '../sql/named-sql.js';
import { CURRENT_TENANT, TENANT_NAME } from '../sql/tenant.js';
import { isRecord } from '../sql/value-kind.js';
import { REQUEST_FIELDS, withoutFields } from '../template/paging/request.js';
import { argumentReader } from './named-arguments.js';
import { procedureReader } from './out-parameters.js';
import { parameterCount } from './parameter-count.js';
import { callWatched, hasWindowField, windowFieldsIn } from './request-arguments.js';
import type { StatementOptions } from './statement-options.js';
import { strayArgumentCheck } from './stray-arguments.js';

type Args = readonly unknown[];

/** What a decorator was given as its SQL. */
export interface SqlSource {
  fragmentOf(args: Args): Sql;
  /** The fragment of a paged statement, and its request. */
  pagedOf(args: Args): [fragment: Sql, request: unknown];
  /** The statement with NULL for every value, where its text is known without a call. */
  readonly blank?: Sql;
}

export function sourceOf(source: unknown, options: StatementOptions, dialect: Dialect, paged: boolean): SqlSource {
  if (typeof source === 'string') return stringSource(source, options, dialect, paged);
  if (typeof source === 'function') {
    if (!options.out?.length) return functionSource(source as (...args: Args) => unknown, options.args);
    throw new DefinitionError('The option out lists :names, which only a string has. Write the CALL as a string.');
  }
  throw new DefinitionError(
    `The SQL is ${describeValue(source)}. Give the decorator a string, or a function that returns a fragment: () => sql\`...\`.`,
  );
}

function stringSource(
  text: string,
  { args: positional, out }: StatementOptions,
  { syntax }: Dialect,
  paged: boolean,
): SqlSource {
  if (text.includes('\0')) throw new DefinitionError('The SQL holds a NUL character. Remove it.');
  const { strings, names: written } = splitAtNames(text, syntax);
  const names = written.filter((name) => name !== TENANT_NAME);
  const tenant = names.length < written.length;
  const traits = { stable: true, names: written, out, tenant };
  const withTenant = (values: unknown[]): unknown[] =>
    written.map((name) => (name === TENANT_NAME ? CURRENT_TENANT : values.shift()));
  const read = out ? procedureReader(names, positional, out) : argumentReader(names, positional);
  const assertNoStray = positional ? undefined : strayArgumentCheck(text, names, paged);
  const requestAt = positional?.length ?? Math.min(names.length, 1);
  const ownFields = windowFieldsIn(names);
  const fragmentOf = (args: Args): Sql => {
    assertNoStray?.(args);
    return new Sql(strings, tenant ? withTenant(read(args)) : read(args), traits);
  };
  return {
    fragmentOf,
    pagedOf: (args) => [fragmentOf(args), withoutFields(args[requestAt], ownFields)],
    blank: new Sql(
      strings,
      written.map(() => null),
      { ...traits, tenant: false },
    ),
  };
}

function functionSource(build: (...args: Args) => unknown, positional: readonly string[] | undefined): SqlSource {
  const parameters = parameterCount(build);
  const parameterNames = /^[^)=]*/.exec(String(build))![0].split(/\W+/);
  const ownFields = windowFieldsIn(positional ?? parameterNames);
  const requestOf = (args: Args): unknown => {
    if (positional) return args[positional.length];
    const last = args.at(-1);
    // The function may take the request as its own second parameter, or among its rest parameters.
    const mayBeOwn = args.length > parameters + 1 || (parameters === 2 && args.length === 2);
    return mayBeOwn && isRequest(last) ? last : args[parameters];
  };
  return {
    fragmentOf: (args) => checkedFragment(build(...args)),
    pagedOf(args) {
      const request = requestOf(args);
      if (!hasWindowField(request)) return [checkedFragment(build(...args)), request];
      const read = [...ownFields];
      const fragment = checkedFragment(callWatched(build, args, read));
      return [fragment, withoutFields(request, read)];
    },
  };
}

function checkedFragment(fragment: unknown): Sql {
  if (fragment instanceof Sql) return fragment;
  throw new DefinitionError(`The SQL function returned ${describeValue(fragment)}. Return a fragment: sql\`...\`.`);
}

function isRequest(value: unknown): boolean {
  return isRecord(value) && Object.keys(value).every((name) => REQUEST_FIELDS.includes(name));
}
