import type { FindOptionsSelect } from 'typeorm';
import type { KnownNames, Loaded } from '../relations/relations.types.js';

/** The properties to read, in TypeORM's object form: `{ name: true, address: { city: true } }`. */
export type Columns<Entity> = FindOptionsSelect<Entity>;

/** What `Chosen` is where it cannot be inferred, as from options of type `any`. The result is then the whole entity. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Whole = any;

/** What `Asked` is in a call without `relations`. */
export type NoRelations = Record<never, never>;

/** The option that `Chosen` is inferred from. */
export interface Selecting<Entity, Chosen> {
  /** The properties to read, beside the primary key: `{ name: true, address: { city: true } }`. */
  select: Chosen & KnownNames<Entity, Chosen>;
}

/**
 * An entity with only the properties that `Chosen` selects and the relations that `Asked` loads. The compiler cannot
 * tell which properties are the primary key, so the type has those only if they are selected.
 *
 * @example
 * ```ts
 * type TrackName = Selected<Track, { id: true; name: true }>;
 * ```
 */
export type Selected<Entity, Chosen, Asked = unknown> = 0 extends 1 & Chosen
  ? Loaded<Entity, Asked>
  : Narrowed<Loaded<Entity, Asked>, Chosen, Asked>;

type Narrowed<Row, Chosen, Asked> = Flat<
  {
    [Name in keyof Row as Name extends Sure<Chosen> | Sure<Asked> ? Name : never]: ValueOf<Row, Name, Chosen, Asked>;
  } & {
    [
      Name in keyof Row as Name extends Exclude<Maybe<Chosen> | Maybe<Asked>, Sure<Chosen> | Sure<Asked>> ? Name : never
    ]?: ValueOf<Row, Name, Chosen, Asked>;
  }
>;

/** The names that are `true` or an object for certain. */
type Sure<Names> = { [Name in keyof Names]-?: [Names[Name]] extends [true | object] ? Name : never }[keyof Names];

/** The names that are not `false` for certain. */
type Maybe<Names> = { [Name in keyof Names]-?: [Names[Name]] extends [false | undefined] ? never : Name }[keyof Names];

type ValueOf<Row, Name extends keyof Row, Chosen, Asked> = Name extends keyof Chosen
  ? [Chosen[Name]] extends [object]
    ? Nested<Row[Name], Chosen[Name], Name extends keyof Asked ? Extract<Asked[Name], object> : never>
    : Row[Name]
  : Row[Name];

type Nested<Value, Chosen, Asked> =
  Value extends Promise<infer Lazy>
    ? Promise<Nested<Lazy, Chosen, Asked>>
    : Value extends readonly unknown[]
      ? Nested<Value[number], Chosen, Asked>[]
      : Value extends object
        ? Narrowed<Value, Chosen, [Asked] extends [never] ? unknown : Asked>
        : Value;

/** One object type in place of an intersection, for the editor to show. */
type Flat<Type> = { [Name in keyof Type]: Type[Name] } & {};
