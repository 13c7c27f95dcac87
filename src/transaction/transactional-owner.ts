import { Inject } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import type { TransactionOptions } from './transaction-options.js';

/** An app, as the `@Transactional` methods of its instances see it. */
export interface TransactionalOwner {
  readonly state: 'starting' | 'running' | 'closed';
  run(instance: object, statement: string, work: () => unknown, options: TransactionOptions): Promise<unknown>;
}

interface Ownership {
  /** The container that constructed the instance. */
  builder?: ModulesContainer;
  /** The apps that got it from a factory, or as a value. */
  holders: TransactionalOwner[];
}

const CONTAINER = Symbol('artery.container');
const OWNERSHIP = Symbol('artery.ownership');

// Each entry belongs to its key, and cannot be reached from another app.
const ownersByContainer = new WeakMap<ModulesContainer, TransactionalOwner>();
const ownershipOfFrozen = new WeakMap<object, Ownership>();

/**
 * Has Nest tell each instance of a class which container built it. Every container has a `ModulesContainer`, so a test
 * module without Artery still compiles, and `useMocker` has nothing to fill in.
 */
export function trackOwners(prototype: object): void {
  if (isTracked(prototype)) return;
  Reflect.defineMetadata(CONTAINER, true, prototype);
  Object.defineProperty(prototype, CONTAINER, {
    set(this: object, container: ModulesContainer): void {
      ensureOwnership(this).builder = container;
    },
  });
  Inject(ModulesContainer)(prototype, CONTAINER);
}

export function registerOwner(container: ModulesContainer, owner: TransactionalOwner): void {
  ownersByContainer.set(container, owner);
}

/** Notes that an app provides `value`, and tells whether that has `@Transactional` methods. */
export function claim(value: unknown, owner: TransactionalOwner): value is object {
  if (!isTracked(value)) return false;
  const ownership = ensureOwnership(value);
  if (!ownership.holders.includes(owner)) {
    // An app that failed to start is never closed, and must not stand in the way of the next.
    ownership.holders = [...ownership.holders.filter(({ state }) => state === 'running'), owner];
  }
  return true;
}

export function ownerOf(instance: unknown, statement: string): TransactionalOwner | undefined {
  const ownership = typeof instance === 'object' && instance !== null ? ownershipOf(instance) : undefined;
  if (!ownership) return undefined;
  const builder = ownership.builder && ownersByContainer.get(ownership.builder);
  if (builder && builder.state !== 'closed') return builder;
  const open = ownership.holders.filter(({ state }) => state !== 'closed');
  if (open.length > 1) {
    throw new DefinitionError(
      'Several running apps provide this one instance, so its transaction has no one database. ' +
        'Give each app an instance of its own, with useClass or useFactory.',
      { statement },
    );
  }
  return open.at(0) ?? builder ?? ownership.holders.at(-1);
}

function isTracked(value: unknown): value is object {
  try {
    return typeof value === 'object' && value !== null && Reflect.hasMetadata(CONTAINER, value);
  } catch {
    // A provider may be a Proxy that refuses every access outside a request.
    return false;
  }
}

function ownershipOf(instance: { [OWNERSHIP]?: Ownership }): Ownership | undefined {
  return instance[OWNERSHIP] ?? ownershipOfFrozen.get(instance);
}

/** A property, unlike a WeakMap's key, is also found through a Proxy that wraps the instance. */
function ensureOwnership(instance: object): Ownership {
  const ownership = ownershipOf(instance) ?? { holders: [] };
  if (!Reflect.defineProperty(instance, OWNERSHIP, { value: ownership })) ownershipOfFrozen.set(instance, ownership);
  return ownership;
}
