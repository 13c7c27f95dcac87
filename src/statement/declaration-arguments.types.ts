import type { PageRequest, ScrollRequest } from '../template/paging/page.js';
import type { NamesIn } from './declaration-names.types.js';

/** How a member's parameters reach its statement: as they are, before a page request, or as a list. */
export type CallKind = 'plain' | 'paged' | 'batch';

/** The message of the compile error for parameters that do not fit the SQL, or `never` if they fit. */
export type ArgumentProblem<Source, Args, Call, Params extends unknown[]> = Call extends 'batch'
  ? BatchProblem<Source, Args, Params>
  : Source extends string
    ? NameProblem<Exclude<NamesIn<Source>, OutNames<Call>>, Args, Params> | UnknownOut<Source, OutNames<Call>>
    : FunctionProblem<Source, Call, Params>;

/** A procedure's OUT parameters need no argument. */
type OutNames<Call> = Call extends { out: infer Names } ? Names : never;

type UnknownOut<Source, Name> = string extends Source | Name
  ? never
  : Name extends string
    ? Source extends `${string}:${Name}${string}`
      ? never
      : `The out option lists ${Name}, which the SQL does not name.`
    : never;

type BatchProblem<Source, Args, Params extends unknown[]> = Params extends []
  ? NoList
  : unknown extends Params[0]
    ? never
    : NonNullable<Params[0]> extends Iterable<infer Item> & object
      ? Args extends readonly []
        ? ArgumentProblem<Source, Args, 'plain', [Item]>
        : never
      : NoList;

type NoList = 'batch: true takes a list of argument objects: make the first parameter an array.';

type NameProblem<Names extends string, Args, Params extends unknown[]> = [Names] extends [never]
  ? never
  : Args extends readonly []
    ? Params extends []
      ? `The SQL names :${Names}, but the member has no parameter.`
      : FirstArgumentProblem<Names, Params[0]>
    : Args extends readonly string[]
      ? PositionalProblem<Names, Args, Params>
      : never;

type RootOf<Name> = Name extends `${infer Root}.${string}` ? Root : Name;

type PositionalProblem<Name extends string, Args extends readonly string[], Params> = Name extends unknown
  ? RootOf<Name> extends Args[number]
    ? true extends Has<ByName<Args, Params>, Name>
      ? never
      : `The SQL names :${Name}, which the parameter in that position of the args option does not supply.`
    : `The SQL names :${Name}, which the args option does not list.`
  : never;

type ByName<Args extends readonly string[], Params> = number extends Args['length'] | (Params & unknown[])['length']
  ? unknown
  : {
      [Index in keyof Args & `${number}` as Args[Index] & string]: Index extends keyof Params ? Params[Index] : never;
    };

/** The types that are bound as one value, and not read as an object of named values. */
type Lone = string | number | bigint | boolean | Date | ArrayBufferView | readonly unknown[];

type FirstArgumentProblem<Names extends string, First> = unknown extends First
  ? never
  : [Exclude<First, Lone | null | undefined>] extends [never]
    ? IsSeveral<Names> extends true
      ? 'The SQL has several names, and a lone value binds only one: take an object, or name the parameters with the args option.'
      : never
    : [Extract<First, Lone>] extends [never]
      ? MissingProperty<Names, First>
      : never;

type MissingProperty<Name extends string, First> = Name extends unknown
  ? true extends Has<First, Name>
    ? never
    : `The SQL names :${Name}, which the argument object lacks.`
  : never;

type IsSeveral<Each, All = Each> = Each extends unknown ? ([All] extends [Each] ? false : true) : never;

/** Includes `true` when some member of `Value` has the path, or says nothing of its properties. */
type Has<Value, Path> = unknown extends Value
  ? true
  : Value extends null | undefined
    ? false
    : [keyof Value] extends [never]
      ? true
      : Path extends `${infer Head}.${infer Tail}`
        ? Head extends keyof Value
          ? Has<Value[Head], Tail>
          : IsIndex<Head>
        : Path extends keyof Value
          ? [Value[Path]] extends [never]
            ? false
            : true
          : IsIndex<Path>;

type IsIndex<Step> = Step extends `${number}` | '' ? true : false;

type FunctionProblem<Source, Call, Params extends unknown[]> = Source extends (...args: infer Own) => unknown
  ? number extends Own['length']
    ? Call extends 'paged'
      ? never
      : Unless<Accepts<Source, Params>, Differs>
    : Accepts<Source, Params> extends true
      ? UnusedProblem<Exclude<keyof Params, keyof Own>, Call, Params>
      : Differs
  : never;

type Differs = "The SQL function's parameters differ from the member's: give both the same types, in the same order.";

type Accepts<Source, Params extends unknown[]> = Source extends (...args: Params) => unknown ? true : false;

type Unless<Holds, Sentence> = Holds extends true ? never : Sentence;

/** A parameter that the function does not take would be ignored in silence, unless it is the request. */
type UnusedProblem<Unused extends keyof Params, Call, Params> = [Unused] extends [never]
  ? never
  : Call extends 'paged'
    ? true extends IsSeveral<Unused>
      ? Ignored
      : Unless<CanBeRequest<NonNullable<Params[Unused]>>, Ignored>
    : Ignored;

type Ignored =
  "The SQL function's parameters differ from the member's: the member has one that the function does not take.";

type CanBeRequest<Value> = [keyof Value] extends [never]
  ? true
  : [Value] extends [Lone]
    ? unknown extends Value
      ? true
      : false
    : [keyof Value & (keyof PageRequest | keyof ScrollRequest)] extends [never]
      ? false
      : true;
