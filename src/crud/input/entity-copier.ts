// This folder checks what a caller passes to a CRUD member. A write works on a copy of its argument, which this file
// makes, so that the caller's object never changes. typeorm-habits.ts explains a call that is written as for TypeORM's
// repository.
import { isDate, isPromise } from 'node:util/types';
import type { EntityMetadata } from 'typeorm';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { MAX_ELEMENTS, MAX_VALUE_DEPTH } from '../../sql/limits.js';
import { describeValue } from '../../sql/describe-value.js';
import { type RelationProperty, type PropertyTree, unknownProperty } from '../model/property-tree.js';
import { misstatesForeignKey } from '../relations/loaded-relations.js';
import { type Embedded, lazyKeysOf } from '../typeorm.internals.js';
import { isGiven, isProperties } from './read-values.js';

type Properties = Record<string, unknown>;

export interface CopyRules {
  /** A property that is left out keeps the value that the class's constructor assigns. */
  readonly initializers: boolean;
  /** Listeners or subscribers see the entity. They may change it in depth, and use properties that are no columns. */
  readonly observed: boolean;
  /** The argument stands for a stored row, which has its foreign keys already. */
  readonly loaded: boolean;
  readonly typename: string | undefined;
}

/** A property that is no column, and that is let through only because a listener might read it. */
export interface Extra {
  readonly tree: PropertyTree;
  /** The copy, or the object embedded in it, that has the property. */
  readonly holder: object;
  readonly name: string;
}

/** An argument, as an instance of the entity that it stands for. */
export interface Copy {
  readonly entity: object;
  readonly variant: EntityMetadata;
  /** The argument was such an instance itself. */
  readonly ofInstance: boolean;
  readonly extras: readonly Extra[] | undefined;
}

export function assertEntity(value: unknown, entity: EntityMetadata): asserts value is Properties {
  if (isProperties(value)) return;
  throw new InvalidArgumentError(`Expected an object with properties of ${entity.name}, not ${describeValue(value)}.`);
}

/** Copies arguments into instances of their entity's class, so that listeners run and the arguments stay as they are. */
export class EntityCopier {
  /** The lazy relations that were given as promises. A copy has their values once these have resolved. */
  readonly pending: Promise<unknown>[] = [];
  private extras: Extra[] | undefined;
  /** Children may each refer to their parent, which is then cloned once and not once a child. */
  private relatedClones: Map<unknown, unknown> | undefined;

  constructor(
    private readonly tree: PropertyTree,
    private readonly rules: CopyRules,
  ) {}

  copy(source: Properties, variant: EntityMetadata): Copy {
    const blank = variant.create(undefined, { fromDeserializer: true }) as Properties;
    this.extras = undefined;
    const entity = this.fill(this.tree, source, blank, variant.target);
    return { entity, variant, ofInstance: isInstanceOf(source, variant.target), extras: this.extras };
  }

  private fill(
    tree: PropertyTree,
    source: Properties,
    copy: Properties,
    type: unknown,
    owner: object = source,
  ): Properties {
    const isInstance = isInstanceOf(source, type);
    const keepsInitial = this.rules.initializers && !isInstance;
    for (const { name, property } of tree.entries) {
      const value = property.kind === 'relation' ? this.related(property, source, name, owner) : source[name];
      if (value === undefined) {
        if (!keepsInitial) clear(copy, name, property.kind === 'relation' && property.relation.isLazy);
      } else if (property.kind === 'embedded' && isProperties(value)) {
        copy[name] = this.embedded(property.tree, property.embedded, value, owner);
      } else {
        const known = property.kind === 'relation' ? (this.relatedClones ??= new Map()) : undefined;
        assign(copy, name, this.rules.observed ? cloneData(value, known) : value);
      }
    }
    for (const name of Object.keys(source)) {
      if (!tree.properties.has(name) && source[name] !== undefined) this.extra(tree, source, copy, name, isInstance);
    }
    return copy;
  }

  private embedded(tree: PropertyTree, embedded: Embedded, source: Properties, owner: object): Properties {
    return this.fill(tree, source, embedded.create() as Properties, embedded.type, owner);
  }

  /** `owner` is the entity, of which `source` may be an embedded object. */
  private related(property: RelationProperty, source: Properties, name: string, owner: object): unknown {
    const { relation, links } = property;
    const [loaded, promised] = relation.isLazy && !isGiven(source, name) ? lazyKeysOf(relation) : [name, name];
    const value = source[loaded] === undefined ? source[promised] : source[loaded];
    if (links.length > 0) {
      if (relation.isLazy && isPromise(value)) this.pending.push(value);
      // A new row needs its foreign key from somewhere, so there only a null can be left out.
      const mayLeaveOut = value === null || this.rules.loaded || links.every(({ field }) => !field.column.isVirtual);
      return mayLeaveOut && misstatesForeignKey(owner, property, value) ? undefined : value;
    }
    return value;
  }

  /** Copies a property that is no column, for listeners to read. If nothing could read it, it is refused as a typo. */
  private extra(tree: PropertyTree, source: Properties, copy: Properties, name: string, isInstance: boolean): void {
    if (name === '__proto__' || isMethod(copy, name)) {
      // Assigning it would replace a listener, or the class by which TypeORM finds the listeners.
      if (isInstance) return;
      throw unknownProperty(tree, name);
    }
    if (isLazyState(tree, name)) return;
    const { observed, typename } = this.rules;
    if (!isInstance && !(name in copy) && name !== typename) {
      if (!observed) throw unknownProperty(tree, name);
      (this.extras ??= []).push({ tree, holder: copy, name });
    }
    Reflect.set(copy, name, observed ? cloneData(source[name]) : source[name]);
  }
}

function isInstanceOf(source: object, type: unknown): boolean {
  return typeof type === 'function' && type !== Object && source instanceof type;
}

/** Skips a property that cannot be set, as `Reflect.set` does. That alone would take several times as long. */
function assign(copy: Properties, name: string, value: unknown): void {
  try {
    copy[name] = value;
  } catch (error) {
    if (Reflect.set(copy, name, value)) throw error;
  }
}

function clear(copy: Properties, name: string, isLazy: boolean): void {
  if (!isLazy && copy[name] !== undefined) Reflect.set(copy, name, undefined);
}

function isMethod(object: object | null, name: string): boolean {
  if (object === null) return false;
  const descriptor = Object.getOwnPropertyDescriptor(object, name);
  return descriptor ? typeof descriptor.value === 'function' : isMethod(Reflect.getPrototypeOf(object), name);
}

function isLazyState({ properties }: PropertyTree, name: string): boolean {
  return [...properties.values()].some((each) => each.kind === 'relation' && lazyKeysOf(each.relation).includes(name));
}

/** Copies arrays, plain objects and dates. An instance of a class may have private state, and is shared. */
function cloneData(value: unknown, known?: Map<unknown, unknown>, depth = 0): unknown {
  if (typeof value !== 'object' || value === null) return value;
  // Such a value is refused when it is encoded, and copying it would exhaust the stack or the heap.
  if (depth > MAX_VALUE_DEPTH || (Array.isArray(value) && value.length > MAX_ELEMENTS)) return value;
  if (isDate(value)) return new Date(value.getTime());
  const prototype = Reflect.getPrototypeOf(value);
  if (!Array.isArray(value) && prototype !== null && Reflect.getPrototypeOf(prototype) !== null) return value;
  const seen = known ?? new Map<unknown, unknown>();
  if (seen.has(value)) return seen.get(value);
  const clone = (Array.isArray(value) ? [...(value as unknown[])] : { ...value }) as Properties;
  seen.set(value, clone);
  for (const name of Object.keys(clone)) clone[name] = cloneData(clone[name], seen, depth + 1);
  return clone;
}
