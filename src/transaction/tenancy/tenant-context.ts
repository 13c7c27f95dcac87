// This folder knows which tenant the running code works for. A transaction keeps the tenant that it began with,
// execution/ sends the tenant's settings and binds :$tenant, and crud/tenancy/ confines CRUD to the tenant's rows.

import { AsyncLocalStorage } from 'node:async_hooks';
import type { LeadingStatement } from '../../dialect/driver-connection.js';
import { DefinitionError, TenantError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { faultOfTenancyOptions, type TenancyOptions, type TenantId } from './tenancy-options.js';
import { setLocally, TenantSettings } from './tenant-settings.js';

/** The tenant of some code, as it was at one moment. */
export interface Tenant {
  /** `undefined` with no current tenant, and across tenants. */
  readonly id: TenantId | undefined;
  readonly settings: TenantSettings | undefined;
}

interface Frame {
  readonly id: unknown;
}

const ACROSS_TENANTS: Frame = { id: undefined };

/** Carries the current tenant through async calls. An app has one if it sets `tenancy`, and else none. */
export class TenantContext {
  readonly property: string | undefined;
  readonly hasSettings: boolean;
  private readonly storage = new AsyncLocalStorage<Frame>();
  /** The name of each setting that has been sent since `withRollback` was first called. */
  private pinnedNames: Set<string> | undefined;

  constructor(private readonly options: TenancyOptions) {
    const fault = faultOfTenancyOptions(options);
    if (fault) throw new DefinitionError(fault);
    this.property = options.property;
    this.hasSettings = options.settings !== undefined;
  }

  get isAcrossTenants(): boolean {
    return this.storage.getStore() === ACROSS_TENANTS;
  }

  current(): TenantId | undefined {
    const frame = this.storage.getStore();
    const id = frame ? frame.id : this.options.current?.();
    return id === undefined || id === null || id === '' ? undefined : checkedId(id, 'tenancy.current gave');
  }

  /** @param subject What needs the tenant, for the error. */
  require(subject: string): TenantId {
    const id = this.current();
    if (id !== undefined) return id;
    throw new TenantError(
      this.isAcrossTenants
        ? `${subject} needs one tenant, and acrossTenants has none. Call it inside tenancy.run(id, fn).`
        : `${subject} needs a tenant, and there is no current one. Call it inside tenancy.run(id, fn).`,
    );
  }

  run<Result>(id: unknown, work: () => Result): Result {
    return this.storage.run({ id: checkedId(id, 'ArteryTenancy.run was given') }, work);
  }

  acrossTenants<Result>(work: () => Result): Result {
    return this.storage.run(ACROSS_TENANTS, work);
  }

  /** Opens a stream that keeps the present tenant, or the lack of one, wherever it is read. */
  keepFor<Item>(open: () => AsyncGenerator<Item>): AsyncIterableIterator<Item> {
    const { storage } = this;
    const frame = storage.getStore() ?? { id: this.options.current?.() };
    const stream = storage.run(frame, open);
    return {
      [Symbol.asyncIterator](): AsyncIterableIterator<Item> {
        return this;
      },
      next: () => storage.run(frame, () => stream.next()),
      return: (value) => storage.run(frame, () => stream.return(value)),
      throw: (error) => storage.run(frame, () => stream.throw(error)),
    };
  }

  capture(): Tenant {
    const id = this.current();
    const settings =
      id !== undefined && this.options.settings ? new TenantSettings(this.options.settings(id)) : undefined;
    if (settings && this.pinnedNames) for (const [name] of settings.entries) this.pinnedNames.add(name);
    return { id, settings };
  }

  /**
   * Refuses a call into a transaction that began with another tenant. A call with no tenant may join, unless it would
   * get the transaction's settings.
   */
  assertSame(began: Tenant, statement: string | undefined): void {
    const id = this.current();
    if (id === began.id) return;
    if (id === undefined ? !began.settings : began.id !== undefined && String(id) === String(began.id)) return;
    throw new TenantError(
      `The transaction began with ${began.id === undefined ? 'no' : id === undefined ? 'a' : 'another'} tenant, ` +
        "and cannot change that. Choose the tenant before it begins, or use propagation 'requiresNew'.",
      { statement },
    );
  }

  /** Called when `withRollback` begins to serve all tenants from one transaction. */
  pin(): void {
    this.pinnedNames ??= new Set();
  }

  /** In that transaction a local setting outlives its savepoint. This sets a tenant's settings, and resets all others. */
  restore(tenant: Tenant | undefined): LeadingStatement[] {
    if (!this.pinnedNames?.size) return [];
    const own = new Map(tenant?.settings?.entries);
    return [setLocally([...this.pinnedNames].map((name) => [name, own.get(name) ?? null]))];
  }

  /** Before Node 24, a storage that was ever used slows every promise of the process until it is disabled. */
  retire(): void {
    this.storage.disable();
  }
}

function checkedId(id: unknown, source: string): TenantId {
  if ((typeof id === 'string' && id !== '') || typeof id === 'bigint' || Number.isSafeInteger(id))
    return id as TenantId;
  const given = id === '' ? 'an empty string' : typeof id === 'number' ? 'a number that is no safe integer' : undefined;
  throw new TenantError(`${source} ${given ?? describeValue(id)}. A tenant's id is a string, an integer or a bigint.`);
}
