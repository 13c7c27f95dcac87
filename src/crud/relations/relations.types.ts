import type { FindOptionsRelations } from 'typeorm';

/** The relations to load, in TypeORM's object form: `{ artist: true, tracks: { genre: true } }`. */
export type Relations<Entity> = FindOptionsRelations<Entity>;

/** The option that `Asked` is inferred from. */
export interface Loading<Entity, Asked> {
  /** The relations to load: `{ artist: true, tracks: { genre: true } }`. */
  relations: Asked & KnownNames<Entity, Asked>;
}

/** Makes a name that the entity lacks a compile error, at any depth, although `Asked` is inferred from the argument. */
export type KnownNames<Entity, Asked> = 0 extends 1 & Asked
  ? unknown
  : {
      [Name in keyof Asked]: Name extends keyof Entity
        ? Asked[Name] extends object
          ? KnownNames<RowOf<Entity[Name]>, Asked[Name]>
          : unknown
        : never;
    };

/**
 * An entity in which the relations that `Asked` names are not optional. A to-one that is declared with `| null` keeps
 * it.
 *
 * @example
 * ```ts
 * type AlbumWithTracks = Loaded<Album, { tracks: { genre: true } }>;
 * ```
 */
export type Loaded<Entity, Asked> = 0 extends 1 & Asked
  ? Entity
  : [SureNames<Asked>] extends [never]
    ? Entity
    : // The narrow part comes first, so that the methods of a list take its element type.
      {
        [Name in SureNames<Asked> & keyof Entity]: LoadedValue<Exclude<Entity[Name], undefined>, Asked[Name]>;
      } & Entity;

/** The names that are loaded for certain: not those that are optional, or `boolean`. */
type SureNames<Asked> = { [Name in keyof Asked]-?: [Asked[Name]] extends [true | object] ? Name : never }[keyof Asked];

type LoadedValue<Value, Asked> = [Asked] extends [object]
  ? Value extends Promise<infer Lazy>
    ? Promise<LoadedValue<Lazy, Asked>>
    : Value extends readonly (infer Row)[]
      ? Loaded<Row, Asked>[]
      : Value extends object
        ? Loaded<Value, Asked>
        : Value
  : Value;

type RowOf<Value> =
  NonNullable<Value> extends Promise<infer Lazy>
    ? RowOf<Lazy>
    : NonNullable<Value> extends readonly (infer Row)[]
      ? Row
      : NonNullable<Value>;
