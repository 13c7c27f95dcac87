import { Logger } from '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import { faultOfTransactionOptions, type TransactionOptions } from './transaction-options.js';
import { ownerOf, trackOwners } from './transactional-owner.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** What `Transactional()` gives: a decorator for a class, or for a method that returns a promise. */
export interface TransactionalDecorator {
  (target: abstract new (...args: never[]) => unknown): void;
  <Member extends (...args: never[]) => Promise<unknown>>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Member>,
  ): void;
}

const DECLARATIONS = 'artery:transactional';
const WARNED = 'artery:transactional-warned';

const LIFECYCLE_HOOKS: readonly (string | symbol)[] = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

const logger = new Logger('Transactional');

/**
 * Runs a method in a transaction, which commits when the method returns and rolls back when it throws. On a class it
 * covers every `async` method that has no `@Transactional` of its own, lifecycle hooks aside.
 *
 * @example
 * ```ts
 * \@Injectable()
 * class TrackEditor {
 *   constructor(private readonly tracks: TrackResource) {}
 *
 *   \@Transactional()
 *   async trim(id: number, cut: number): Promise<void> {
 *     const track = await this.tracks.findById(id, { lock: 'update' });
 *     if (track) await this.tracks.update({ id, milliseconds: track.milliseconds - cut });
 *   }
 * }
 * ```
 * @throws DefinitionError as the class loads, for a wrong option, or on a property, a static method or a generator.
 * @throws TransactionError from a call that could not commit, or that breaks its `propagation` rule.
 * @throws SerializationError from a call that collides with another transaction, and has no `retries` left.
 * @throws QueryTimeoutError from a call that takes longer than `timeoutMs`.
 */
export function Transactional(options: TransactionOptions = {}): TransactionalDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    const { name } = typeof target === 'function' ? target : target.constructor;
    const fault =
      faultOfTransactionOptions(options) ?? (key === undefined ? undefined : methodFault(target, key, descriptor));
    if (fault) throw new DefinitionError(fault, { statement: key === undefined ? name : `${name}.${String(key)}` });
    if (key === undefined) wrapAsyncMethods((target as { prototype: object }).prototype, { ...options });
    else descriptor!.value = wrap(target, key, descriptor!.value as Method, { ...options });
  };
}

/** The options of each `@Transactional` method that an instance, or a prototype, ends up with. */
export function transactionalMethodsOf(start: object): Map<string | symbol, TransactionOptions> {
  const found = new Map<string | symbol, TransactionOptions>();
  for (const [key, owner] of membersOf(start)) {
    const options = ownDeclarations(owner).get(key);
    if (options) found.set(key, options);
  }
  return found;
}

function methodFault(target: object, key: string | symbol, descriptor?: PropertyDescriptor): string | undefined {
  if (typeof target === 'function') return '@Transactional cannot tell the app of a static method. Remove `static`.';
  if (typeof descriptor?.value !== 'function') {
    return '@Transactional goes on a method or a class. Declare a method, or call ArteryTransactions.run.';
  }
  if (kindOf(descriptor.value as Method).endsWith('GeneratorFunction')) {
    return "A generator's body would run after its transaction has ended. Put @Transactional on the method that loops over it.";
  }
  return ownDeclarations(target).has(key) ? '@Transactional stands twice on the method. Keep one.' : undefined;
}

function wrapAsyncMethods(prototype: object, options: TransactionOptions): void {
  for (const [key, owner] of membersOf(prototype)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key)!;
    const method = descriptor.value as Method;
    if (typeof method !== 'function' || LIFECYCLE_HOOKS.includes(key) || ownDeclarations(owner).has(key)) continue;
    // Another decorator may have put a plain function around an async one. The compiler then notes the return type.
    if (kindOf(method) === 'AsyncFunction' || Reflect.getOwnMetadata('design:returntype', owner, key) === Promise) {
      Object.defineProperty(prototype, key, { ...descriptor, value: wrap(prototype, key, method, options) });
    }
  }
}

function wrap(prototype: object, key: string | symbol, method: Method, options: TransactionOptions): Method {
  trackOwners(prototype);
  Reflect.defineMetadata(DECLARATIONS, ownDeclarations(prototype).set(key, options), prototype);

  async function transactional(this: unknown, ...args: unknown[]): Promise<unknown> {
    const statement = `${(this ?? prototype).constructor?.name}.${String(key)}`;
    const owner = ownerOf(this, statement);
    if (owner) return await owner.run(this as object, statement, () => method.apply(this, args), options);
    warnOnce(prototype, statement);
    return await method.apply(this, args);
  }

  // Routes, guards and schedules are noted on the function itself.
  for (const name of Reflect.getMetadataKeys(method)) {
    Reflect.defineMetadata(name, Reflect.getMetadata(name, method), transactional);
  }
  return Object.defineProperties(transactional, { name: { value: method.name }, length: { value: method.length } });
}

function warnOnce(prototype: object, statement: string): void {
  if (Reflect.hasOwnMetadata(WARNED, prototype)) return;
  Reflect.defineMetadata(WARNED, true, prototype);
  logger.warn(
    `${statement} runs without a transaction, since no app with ArteryModule.forRoot() provides this instance ` +
      '(or it is still in its constructor). That is fine in a unit test. Elsewhere, import ArteryModule.forRoot(), and inject it instead of calling new.',
  );
}

/** Each member's name, with the nearest object of the prototype chain that has it. */
function membersOf(start: object): Map<string | symbol, object> {
  const members = new Map<string | symbol, object>();
  for (let owner: object | null = start; owner; owner = Reflect.getPrototypeOf(owner)) {
    for (const key of Reflect.ownKeys(owner)) if (!members.has(key)) members.set(key, owner);
  }
  return members;
}

function ownDeclarations(prototype: object): Map<string | symbol, TransactionOptions> {
  return (Reflect.getOwnMetadata(DECLARATIONS, prototype) as Map<string, TransactionOptions> | undefined) ?? new Map();
}

function kindOf(method: Method): string {
  return (method as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] ?? 'Function';
}
