import type { InjectionToken, Provider } from '@nestjs/common';
import { ArteryTransactions } from '../transaction/artery-transactions.js';
import type { DatabaseSettings } from '../transaction/database.js';
import { type DataSourceLocator, Databases } from '../transaction/databases.js';
import { TransactionalBinder } from './transactional.binder.js';

export function transactionProviders(options: InjectionToken, locator: InjectionToken): Provider[] {
  return [
    {
      provide: Databases,
      inject: [locator, options],
      useFactory: (found: DataSourceLocator, settings: DatabaseSettings) => new Databases(found, settings),
    },
    {
      // TypeORM's own API joins transactions only on a DataSource that Artery has met.
      provide: Symbol('ArteryDataSourceCheck'),
      inject: [Databases],
      useFactory: async (databases: Databases) => void (await databases.resolveAll()),
    },
    ArteryTransactions,
    TransactionalBinder,
  ];
}
