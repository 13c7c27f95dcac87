// A write gives its listeners a copy that holds only what the caller passed. A listener that was written for a whole
// entity then computes `'Cy undefined'` or NaN. This file notices that, by watching which properties the listeners read.

import { isDate } from 'node:util/types';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { isProperties } from './input/read-values.js';
import type { PropertyTree } from './model/property-tree.js';

type Properties = Record<string, unknown>;

const UNDEFINED = /undefined/gi;
/** Matches a hash or a token, which may hold the letters NaN by chance. */
const TOKEN = /[\w+/.$=-]{20,}/g;
/** `await` and `JSON.stringify` read these from any object, so such a read is not a listener's. */
const PROBES = new Set(['then', 'toJSON']);
const MAX_DEPTH = 20;

/** The entity, or an object embedded in it. */
interface Watched {
  readonly tree: PropertyTree;
  readonly object: Properties;
  readonly prototype: object | null;
  /** The values that stand behind an accessor while the listeners run. */
  readonly held: Map<string, unknown>;
  readonly read: Set<string>;
}

const watches = new WeakMap<object, ListenerWatch>();
const spies = new WeakMap<object, object>();

/** Watches one copy from its creation until `stop`. The copy is not wrapped in a Proxy, which would break `#private`. */
export class ListenerWatch {
  private readonly watched = new Map<object, Watched>();
  /** The absent properties that were read, as `'User.last'`. */
  private readonly absent = new Set<string>();
  /** For each column, how often `undefined` or NaN occurred in the value that the caller passed. */
  private readonly given = new Map<string, number>();
  /**
   * How often they occur in the passed values that a listener read. So a slug made from the title "undefined behaviour"
   * is no fault.
   */
  private explained = 0;

  constructor(
    private readonly tree: PropertyTree,
    private readonly entity: object,
  ) {
    this.watch(tree, entity as Properties);
  }

  wasRead(object: object, name: string): boolean {
    return this.watched.get(object)?.read.has(name) ?? false;
  }

  /** Leaves the copy an ordinary instance again. */
  stop(): void {
    for (const { object, prototype, held } of this.watched.values()) {
      watches.delete(object);
      Reflect.setPrototypeOf(object, prototype);
      for (const [name, value] of held) {
        if (Object.hasOwn(object, name)) Reflect.defineProperty(object, name, { value, writable: true });
      }
    }
  }

  /** Throws if a listener read an absent property, and left NaN or text with `undefined` in a column. */
  assertNothingMadeUp(): void {
    const subject = this.absent.size > 0 ? this.spoiled(this.tree, this.entity as Properties) : undefined;
    if (subject === undefined) return;
    throw new InvalidArgumentError(
      `A listener read ${[...this.absent].join(', ')}, which the call did not pass, and put NaN or the text "undefined" ` +
        `in ${subject}. Nothing was written. Pass what the listener reads, or make it skip a missing property. ` +
        "With the option listeners: 'instances', an entity's listeners do not run on a plain object.",
    );
  }

  /** @internal */
  noteRead(object: object, name: string, value: unknown): void {
    const { tree, read } = this.watched.get(object)!;
    if (read.has(name) || PROBES.has(name)) return;
    read.add(name);
    if (value === undefined) this.absent.add(`${tree.subject}.${name}`);
    else this.explained += tracesIn(value);
  }

  private watch(tree: PropertyTree, object: Properties): void {
    const prototype = Reflect.getPrototypeOf(object);
    const held = new Map<string, unknown>();
    this.watched.set(object, { tree, object, prototype, held, read: new Set() });
    for (const name of Object.keys(object)) {
      const descriptor = Object.getOwnPropertyDescriptor(object, name)!;
      if (!descriptor.writable) continue;
      const value: unknown = descriptor.value;
      const property = tree.properties.get(name);
      if (property?.kind === 'embedded' && isProperties(value)) this.watch(property.tree, value);
      const traces = property?.kind === 'column' ? tracesIn(value) : 0;
      if (traces > 0) this.given.set(`${tree.subject}.${name}`, traces);
      if (value === undefined || !property || traces > 0) this.hold(object, name, value, held);
    }
    watches.set(object, this);
    if (prototype) Reflect.setPrototypeOf(object, spyOn(prototype));
  }

  private hold(object: Properties, name: string, value: unknown, held: Map<string, unknown>): void {
    let isAssigned = false;
    const get = (): unknown => {
      if (!isAssigned) this.noteRead(object, name, value);
      return held.get(name);
    };
    const set = (assigned: unknown): void => {
      isAssigned = true;
      held.set(name, assigned);
    };
    if (Reflect.defineProperty(object, name, { get, set })) held.set(name, value);
  }

  /** Finds the first column with more occurrences of `undefined` or NaN than the caller's own values explain. */
  private spoiled({ subject, entries }: PropertyTree, object: Properties): string | undefined {
    for (const { name, property } of entries) {
      if (property.kind === 'relation') continue;
      const [path, value] = [`${subject}.${name}`, object[name]];
      if (property.kind === 'column') {
        if (tracesIn(value) > Math.max(this.given.get(path) ?? 0, this.explained)) return path;
      } else if (isProperties(value)) {
        const found = this.spoiled(property.tree, value);
        if (found !== undefined) return found;
      }
    }
    return undefined;
  }
}

/** A prototype to put between an object and its own. It sees each read of a property that the object itself lacks. */
function spyOn(prototype: object): object {
  let spy = spies.get(prototype);
  if (spy) return spy;
  spy = new Proxy(Object.create(prototype) as object, {
    get(target, name, receiver: object): unknown {
      const value: unknown = Reflect.get(target, name, receiver);
      if (typeof name === 'string' && typeof value !== 'function')
        watches.get(receiver)?.noteRead(receiver, name, value);
      return value;
    },
  });
  spies.set(prototype, spy);
  return spy;
}

/** Counts the traces that a computation on a missing value leaves: NaN, or `undefined` inside a text. */
function tracesIn(value: unknown, seen?: Set<object>, depth = 0): number {
  if (typeof value === 'string') {
    const nans = value.includes('NaN') ? value.replace(TOKEN, '').split('NaN').length - 1 : 0;
    return nans + (value.match(UNDEFINED)?.length ?? 0);
  }
  if (typeof value !== 'object' || value === null) return Number.isNaN(value) ? 1 : 0;
  if (isDate(value)) return Number.isNaN(value.getTime()) ? 1 : 0;
  if (depth > MAX_DEPTH || ArrayBuffer.isView(value) || seen?.has(value)) return 0;
  const known = (seen ?? new Set()).add(value);
  return Object.values(value).reduce((sum: number, item) => sum + tracesIn(item, known, depth + 1), 0);
}
