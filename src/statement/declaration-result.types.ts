import type { Page, Scroll } from '../template/paging/page.js';

/** What a statement gives, which decides the return types that fit its member. */
export type ResultKind = keyof Sentences;

interface Sentences {
  select: '@Select gives a list of row objects: declare the return type as Promise<Row[]>.';
  selectOne: '@SelectOne gives a row object or null: declare the return type as Promise<Row | null>.';
  selectValue: '@SelectValue gives a promise of one value: declare the return type as Promise<Value | null>.';
  selectValues: '@SelectValues gives a list of values: declare the return type as Promise<Value[]>.';
  call: '@Call gives result sets and OUT parameters: declare the return type as Promise<{ results: Row[][]; out: Out }>.';
  page: '@SelectPage gives a page of row objects: declare the return type as Promise<Page<Row>>.';
  scroll: '@SelectScroll gives a step of row objects: declare the return type as Promise<Scroll<Row>>.';
  stream: '@SelectStream gives row objects one by one: declare the return type as AsyncIterable<Row>.';
  count: 'A write gives the number of rows matched: declare the return type as Promise<number>, or set the returning option.';
  rows: "returning: 'rows' gives a list of row objects: declare the return type as Promise<Row[]>.";
  one: "returning: 'one' gives a row object: declare the return type as Promise<Row | null>.";
  value: "returning: 'value' gives a promise of one value: declare the return type as Promise<Value | null>.";
  key: "returning: 'key' gives the generated key: declare the return type as Promise<number | null>, or as a string or bigint.";
  noKey: "returning: 'key' is for @Insert: use returning: 'value', with a RETURNING clause.";
  promise: 'A write gives a promise: declare the return type as one.';
}

/** The message of the compile error for a return type that does not fit, or `never` if it fits. */
export type ResultProblem<Kind extends ResultKind, Result> = unknown extends Result
  ? never
  : true extends Fits<Kind, Result>
    ? never
    : Sentences[Kind];

/**
 * The message for a property of the result's `out` that the option `out` does not list. Without that option any
 * property passes, since PostgreSQL then gives every OUT parameter.
 */
export type OutProblem<Call, Result> = Call extends { out: infer Listed }
  ? [Listed] extends [never]
    ? never
    : Result extends PromiseLike<{ out: infer Out }>
      ? string extends keyof Out
        ? never
        : `The result has out.${Exclude<keyof Out & string, Listed>}, which the out option does not list.`
      : never
  : never;

type Primitive = string | number | bigint | boolean;

type Fits<Kind, Result> = Kind extends 'stream'
  ? Result extends AsyncIterable<infer Row>
    ? AsyncGenerator<never, never> extends Result
      ? CanBeRow<Row>
      : false
    : false
  : Result extends PromiseLike<infer Value>
    ? unknown extends Value
      ? true
      : ValueFits<Kind, Value>
    : false;

type ValueFits<Kind, Value> = Kind extends 'select' | 'rows'
  ? IsRowList<Value>
  : Kind extends 'selectOne'
    ? null extends Value
      ? CanBeRow<Exclude<Value, null | undefined>>
      : false
    : // An insert always returns its row, and a count always has a value, so neither need admit null.
      Kind extends 'one'
      ? CanBeRow<Exclude<Value, null | undefined>>
      : Kind extends 'page'
        ? IsStep<Value, Page<never>, Page<unknown>>
        : Kind extends 'scroll'
          ? IsStep<Value, Scroll<never>, Scroll<unknown>>
          : Kind extends 'count'
            ? IsCount<Value>
            : Kind extends 'selectValues'
              ? IsList<Value>
              : Kind extends 'key'
                ? IsKey<Exclude<Value, null | undefined>>
                : Kind extends 'call'
                  ? IsCallResult<Value>
                  : Kind extends 'noKey'
                    ? false
                    : true;

type IsList<Value> = Value extends Primitive
  ? false
  : Value extends readonly unknown[]
    ? true
    : never[] extends Value
      ? true
      : false;

type IsKey<Value> = [Value] extends [void] ? true : Value extends string | number | bigint | Uint8Array ? true : false;

/** Either property may be left out, and each result set may have a row type of its own. */
type IsCallResult<Value> = [Value] extends [void]
  ? true
  : Value extends Primitive | readonly unknown[]
    ? false
    : keyof Value extends 'results' | 'out'
      ? Value extends { results: infer Sets }
        ? unknown extends Sets
          ? true
          : Sets extends readonly (infer Set)[]
            ? unknown extends Set
              ? true
              : [Set] extends [never]
                ? true
                : IsRowList<Set>
            : false
        : true
      : false;

/** `void` says that the caller does not care. */
type IsCount<Value> = [Value] extends [void] ? true : Value extends number ? true : false;

type IsRowList<Value> = Value extends Primitive
  ? false
  : Value extends readonly (infer Row)[]
    ? CanBeRow<Row>
    : never[] extends Value
      ? true
      : false;

/** A page may be declared with fewer properties, or with narrower ones such as `total: number`. */
type IsStep<Value, Narrowest, Widest> = Value extends { items: infer Items }
  ? Narrowest extends Value
    ? IsRowList<Items>
    : Value extends Widest
      ? IsRowList<Items>
      : false
  : Narrowest extends Value
    ? true
    : false;

type CanBeRow<Row> = unknown extends Row
  ? true
  : [Row] extends [never]
    ? true
    : Row extends Primitive | readonly unknown[]
      ? false
      : true;
