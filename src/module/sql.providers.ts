import type { InjectionToken, Provider } from '@nestjs/common';
import type { TemplateSettings } from '../template/template-settings.js';
import { ArteryTransactions } from '../transaction/artery-transactions.js';
import type { DatabaseSettings } from '../transaction/managed-database.js';
import { transactionProviders } from './transaction.providers.js';

export interface SqlOptions extends TemplateSettings, DatabaseSettings {
  verify?: 'warn' | 'error' | 'off';
}

export function sqlProviders(
  options: InjectionToken,
  locator: InjectionToken,
): { providers: Provider[]; exports: InjectionToken[] } {
  return { providers: transactionProviders(options, locator), exports: [ArteryTransactions] };
}
