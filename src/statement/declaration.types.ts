import type { Returning } from '../execution/execution-options.js';
import type { Sql } from '../sql/fragment.js';
import type { ArgumentProblem, CallKind } from './declaration-arguments.types.js';
import type { OutProblem, ResultKind, ResultProblem } from './declaration-result.types.js';
import type { StatementOptions } from './statement-options.js';

export type SelectDecorator = ReadDecorator<'select', 'plain'>;
export type SelectOneDecorator = ReadDecorator<'selectOne', 'plain'>;
export type SelectValueDecorator = ReadDecorator<'selectValue', 'plain'>;
export type SelectValuesDecorator = ReadDecorator<'selectValues', 'plain'>;
export type SelectPageDecorator = ReadDecorator<'page', 'paged'>;
export type SelectScrollDecorator = ReadDecorator<'scroll', 'paged'>;
export type SelectStreamDecorator = ReadDecorator<'stream', 'plain'>;

export type InsertDecorator = WriteDecorator<'key'>;

/** `ForKey` is what `returning: 'key'` gives. */
export type WriteDecorator<ForKey extends ResultKind = 'noKey'> = <
  Source extends SqlSource,
  const Args extends readonly string[] = [],
  Returns extends Returning = never,
  Batch extends boolean = false,
>(
  sql: Source,
  options?: DeclaredOptions<Args, Returns, Batch>,
) => CheckedDecorator<WriteResult<Returns, Batch, ForKey>, Source, Args, Batch extends true ? 'batch' : 'plain'>;

export type CallDecorator = <
  Source extends SqlSource,
  const Args extends readonly string[] = [],
  const Out extends readonly string[] = [],
>(
  sql: Source,
  options?: Omit<DeclaredOptions<Args, never, never>, 'returning' | 'batch' | 'sortable' | 'replica' | 'allRows'> & {
    /** The `:names` that are OUT or INOUT parameters. */
    out?: Out;
  },
) => CheckedDecorator<'call', Source, Args, { out: Out[number] }>;

type ReadDecorator<Kind extends ResultKind, Call extends CallKind> = <
  Source extends SqlSource,
  const Args extends readonly string[] = [],
>(
  sql: Source,
  options?: DeclaredOptions<Args, Returning, boolean>,
) => CheckedDecorator<Kind, Source, Args, Call>;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a parameter with no annotation must stay usable.
type SqlSource = string | ((...args: any[]) => Sql);

/** `StatementOptions`, with a type parameter for each option that changes what the member must look like. */
interface DeclaredOptions<
  Args extends readonly string[],
  Returns extends Returning,
  Batch extends boolean,
> extends Omit<StatementOptions, 'args' | 'returning' | 'batch' | 'out'> {
  /** Names the positional arguments, for `:name`. */
  args?: Args;
  /** Makes a write give what its RETURNING clause selects, or an insert its generated `'key'`, and not the number of rows. */
  returning?: Returns;
  /** Makes a write take a list of argument objects, and run them all or none. */
  batch?: Batch;
}

type WriteResult<Returns extends Returning, Batch, ForKey> = [Returns] extends [never]
  ? 'count'
  : [Returns] extends ['rows']
    ? 'rows'
    : [Returns, ForKey] extends ['key', 'noKey']
      ? 'noKey'
      : true extends Batch
        ? 'promise'
        : Exclude<Returning, 'key'> extends Returns
          ? 'promise'
          : Returns;

/**
 * A decorator that makes a wrong member a compile error. Each of the first two overloads applies only if its check
 * finds a problem. It returns the message, which the compiler prints because a decorator must return nothing. If a
 * check cannot decide, as for a class's type parameter, the last overload accepts the member.
 */
export interface CheckedDecorator<Kind extends ResultKind, Source, Args, Call> {
  <Target, Key extends PropertyKey>(
    target: Target,
    key: OnlyWith<MemberResultProblem<Kind, Call, MemberOf<Target, Key>>, Key>,
    descriptor?: unknown,
  ): { artery: MemberResultProblem<Kind, Call, MemberOf<Target, Key>> };
  <Target, Key extends PropertyKey>(
    target: Target,
    key: OnlyWith<MemberArgumentProblem<Source, Args, Call, MemberOf<Target, Key>>, Key>,
    descriptor?: unknown,
  ): { artery: MemberArgumentProblem<Source, Args, Call, MemberOf<Target, Key>> };
  (target: object, key: string | symbol, descriptor?: PropertyDescriptor): void;
}

type OnlyWith<Problem, Key> = [Problem] extends [never] ? never : Key;

/** `never` for a private or protected member, whose type cannot be read from outside. */
type MemberOf<Target, Key> = Key extends keyof Target
  ? unknown extends Target[Key]
    ? never
    : NonNullable<Target[Key]>
  : never;

/** `never` for an overloaded or generic member, which no one signature describes. */
type SignatureOf<Member> = Member extends (...args: infer Params) => infer Result
  ? IsOverloaded<Member, [Params, Result]> extends true
    ? never
    : ((...args: Params) => Result) extends Member
      ? [Params, Result]
      : never
  : never;

/**
 * Whether a function has overloads. With only one signature, early releases of TypeScript 5 infer `unknown` for the
 * first of the two patterns, and later releases infer that signature for both.
 */
type IsOverloaded<Member, Last> = Member extends {
  (...args: infer Params): infer Result;
  (...args: never): unknown;
}
  ? [unknown[], unknown] extends [Params, Result]
    ? false
    : [[Params, Result], Last] extends [Last, [Params, Result]]
      ? false
      : true
  : false;

type MemberResultProblem<Kind extends ResultKind, Call, Member> = Member extends CallableFunction
  ? SignatureResultProblem<Kind, Call, SignatureOf<Member>>
  : 'A statement goes on a function: declare the member as (args) => Promise<Result>.';

type SignatureResultProblem<Kind extends ResultKind, Call, Signature> = Signature extends unknown[]
  ? ResultProblem<Kind, Signature[1]> | OutProblem<Call, Signature[1]>
  : never;

/** If `batch` is typed as `boolean`, the way to call the member is not known, so its arguments are not checked. */
type MemberArgumentProblem<Source, Args, Call, Member> = 'plain' | 'batch' extends Call
  ? never
  : SignatureArgumentProblem<Source, Args, Call, SignatureOf<Member>>;

type SignatureArgumentProblem<Source, Args, Call, Signature> = Signature extends [
  infer Params extends unknown[],
  unknown,
]
  ? ArgumentProblem<Source, Args, Call, Params>
  : never;
