/** @internal The ways in which a fragment may have lost a condition. */
export const GAP = { part: 1, where: 2, alternatives: 4 };

/** @internal A check that must pass before a write is sent. `read` runs a SELECT where the write will run. */
export type Precondition = (read: (select: Sql) => Promise<readonly unknown[]>) => Promise<void>;

/** @internal */
export interface FragmentTraits {
  /** `strings` is the same array on every call, so it can be the key of a cache. */
  readonly stable?: boolean;
  /** The `:name` of each value, in a statement that was declared as a string. */
  readonly names?: readonly string[];
  /** Those of the names that are OUT or INOUT parameters of a procedure. */
  readonly out?: readonly string[];
  /** One of its values stands for the current tenant. */
  readonly tenant?: boolean;
  readonly precondition?: Precondition;
  readonly depth?: number;
  /** The fragment adds no SQL. `sql.where`, `sql.and`, `sql.or` and `sql.join` skip it. */
  readonly dropped?: boolean;
  /** A LIKE pattern made of an empty text, for which `sql.nonEmpty` drops its fragment. */
  readonly empty?: boolean;
  /** What was left out of it, as a set of `GAP` bits. */
  readonly gaps?: number;
  /** The fragment starts with this keyword. It is left out if the SQL before it ends with it, which `follows` tests. */
  readonly keyword?: { readonly text: string; readonly follows: RegExp };
}

/** SQL text with its values kept apart. Only the `sql` tag and its functions make one. */
export class Sql {
  // Makes the type nominal: an object of the same shape is no fragment, for the compiler as at run time.
  declare private readonly brand: never;
  /** The text around the values: one more than there are values. */
  readonly strings: readonly string[];
  /** The values, which are bound and never pasted into the text. */
  readonly values: readonly unknown[];
  /** @internal */
  readonly traits: FragmentTraits;

  /** @internal */
  constructor(strings: readonly string[], values: readonly unknown[], traits: FragmentTraits) {
    this.strings = strings;
    this.values = values;
    this.traits = traits;
  }
}

/** A table or column name, quoted when the dialect is known. */
export class Identifier {
  constructor(readonly parts: readonly string[]) {}
}

/** A LIKE pattern whose wildcards are escaped with a backslash. */
export class LikePattern {
  constructor(readonly pattern: string) {}
}

const STABLE: FragmentTraits = { stable: true };

/** @internal A fragment of text that the library built once. `values` holds no fragment. */
export function fragmentOf(strings: readonly string[], values: readonly unknown[]): Sql {
  return new Sql(strings, values, STABLE);
}
