import type { ConnectionProvider } from '../connection/connection-provider.js';
import type { LeadingStatement } from '../dialect/driver-connection.js';
import { BoundedCache } from '../sql/bounded-cache.js';
import type { TenantContext } from '../transaction/tenancy/tenant-context.js';
import { Transaction } from '../transaction/transaction.js';

interface WithSettings {
  readonly text: string;
  readonly before?: readonly LeadingStatement[];
}

/** What to send for a statement, so that it runs under its tenant's settings at no extra round trip. */
export function withSettings(
  tenancy: TenantContext | undefined,
  provider: ConnectionProvider,
  text: string,
): WithSettings {
  if (!tenancy?.hasSettings) return { text };
  const root = provider instanceof Transaction ? provider.root : undefined;
  const { settings } = root?.tenant ?? tenancy.capture();
  if (!settings) return { text };
  // A transaction sets them when it begins. But in one that TypeORM opened, a rollback to a savepoint may undo that.
  const areSet = root?.tenant !== undefined && !root.definition.boundary;
  return { text: text + settings.schemaComment, before: areSet ? undefined : settings.statements };
}

/** A cache by a statement's text, with entries of their own for each `search_path` that tenants have. */
export class SchemaCache<Value> extends BoundedCache<string, Value> {
  constructor(
    capacity: number,
    private readonly tenancy: TenantContext,
  ) {
    super(capacity);
  }

  override get(text: string): Value | undefined {
    return super.get(this.keyOf(text));
  }

  override set(text: string, value: Value): Value {
    return super.set(this.keyOf(text), value);
  }

  override delete(text: string): void {
    super.delete(this.keyOf(text));
  }

  private keyOf(text: string): string {
    return text + (this.tenancy.capture().settings?.schemaComment ?? '');
  }
}
