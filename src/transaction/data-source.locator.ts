import type { DataSource } from 'typeorm';

/** Finds an app's DataSources. A name is the one given to `TypeOrmModule`; none means the default or the only one. */
export interface DataSourceLocator {
  /** The names of all, whether or not Nest has built them yet. */
  names(): string[];
  /**
   * The DataSource, or a promise of it while Nest is still building it. An unknown or ambiguous name throws a
   * `DefinitionError` that lists the names.
   */
  locate(name: string | undefined): DataSource | Promise<DataSource>;
}
