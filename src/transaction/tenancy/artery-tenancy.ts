import { Inject, Injectable } from '@nestjs/common';
import { DefinitionError, InvalidArgumentError } from '../../errors/usage.errors.js';
import { Databases } from '../databases.js';
import type { TenantId } from './tenancy-options.js';
import type { TenantContext } from './tenant-context.js';

/** Chooses the tenant that CRUD, `:$tenant` and the tenant's settings follow. */
@Injectable()
export class ArteryTenancy {
  /** @internal */
  constructor(@Inject(Databases) private readonly databases: Databases) {}

  /**
   * Runs `fn`, and all that it starts, as one tenant. Gives what `fn` gives.
   *
   * @example
   * ```ts
   * const acmeTracks = await tenancy.run('acme', () => tracks.find());
   * ```
   * @throws TenantError if `id` is not a string with something in it, an integer or a bigint.
   * @throws DefinitionError if the app has not set the option `tenancy`.
   */
  run<Result>(id: TenantId, fn: () => Result): Result {
    return this.contextFor('run', fn).run(id, fn);
  }

  /**
   * Runs `fn` with no tenant, and lets CRUD reach every tenant's rows. A policy of the database still holds.
   *
   * @example
   * ```ts
   * const total = await tenancy.acrossTenants(() => tracks.count());
   * ```
   * @throws DefinitionError if the app has not set the option `tenancy`.
   */
  acrossTenants<Result>(fn: () => Result): Result {
    return this.contextFor('acrossTenants', fn).acrossTenants(fn);
  }

  /**
   * Gives the current tenant, or `undefined` where there is none, as in `acrossTenants`.
   *
   * @example
   * ```ts
   * const job = { albumId, tenantId: tenancy.current() };
   * ```
   * @throws TenantError if the option `current` gives something that is no id.
   */
  current(): TenantId | undefined {
    return this.databases.tenancy?.current();
  }

  private contextFor(method: string, fn: unknown): TenantContext {
    if (typeof fn !== 'function') {
      throw new InvalidArgumentError(`ArteryTenancy.${method} takes a function, not its result: pass () => work().`);
    }
    if (this.databases.tenancy) return this.databases.tenancy;
    throw new DefinitionError(
      `ArteryTenancy.${method} would confine nothing. Give ArteryModule.forRoot() the option tenancy.`,
    );
  }
}
