/** Given to the write of some entities when it is one step of a write that also stores their relations. */
export interface Cascade {
  /** Fills the foreign keys of the copy of an entity, before listeners see it. `at` is the entity's position. */
  prepare(copy: object, at: number): void;
  /** Puts an after-event off until every row is stored. It then gets the entity with its relations. */
  defer(at: number, announce: (stored: object) => Promise<void>): void;
}
