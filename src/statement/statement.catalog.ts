import type { ResourceClass } from '../resource/resource-factory.js';
import type { StatementCheck } from './statement-member.js';

export interface CatalogEntry {
  readonly statement: string;
  checks(): StatementCheck[];
}

/** The members of an app's SQL resources, for verification. */
export class StatementCatalog {
  private readonly byResource = new Map<ResourceClass, Map<string, CatalogEntry>>();

  /**
   * Records a member, unless it is already recorded. So a lazy member stays lazy once it is compiled, and a base
   * class's member does not replace the one that overrides it.
   */
  add(resource: ResourceClass, dataSource: string | undefined, member: string, checks: CatalogEntry['checks']): void {
    const entries = this.byResource.get(resource) ?? new Map<string, CatalogEntry>();
    const key = `${member}\0${dataSource ?? ''}`;
    if (!entries.has(key)) entries.set(key, { statement: `${resource.name}.${member}`, checks });
    this.byResource.set(resource, entries);
  }

  entries(): CatalogEntry[] {
    return [...this.byResource]
      .sort(([a], [b]) => a.name.localeCompare(b.name))
      .flatMap(([, entries]) => [...entries.values()]);
  }
}
