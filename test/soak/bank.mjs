import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';

export const ACCOUNTS = 100;
export const OPENING_BALANCE = 1000;
export const APPLICATION_NAME = 'artery-soak';

// The ledger has no key, so that a transfer which ran twice would be stored twice.
export const SCHEMA = `
  create table account (id integer primary key, balance integer not null);
  create table ledger (transfer integer not null, source integer not null, target integer not null, amount integer not null);
  insert into account select n, ${OPENING_BALANCE} from generate_series(0, ${ACCOUNTS - 1}) n`;

export class Declined extends Error {}

/** Starts a Nest app whose `transfer` moves money in one transaction. */
export async function startBank(artery, url, poolSize) {
  const { ArteryModule, ArteryResource, ArteryTransactions, Insert, Transactional, Update } = artery;

  class BankResource {}
  Update('update account set balance = balance + :amount where id = :id')(BankResource.prototype, 'add');
  Insert('insert into ledger values (:id, :source, :target, :amount)')(BankResource.prototype, 'record');
  ArteryResource()(BankResource);

  class BankService {
    attempts = 0;

    constructor(bank, transactions) {
      Object.assign(this, { bank, transactions });
    }

    async transfer(transfer) {
      const { source, target, amount, detours, declines } = transfer;
      this.attempts++;
      // The rows are locked in no fixed order, so that transfers deadlock and are retried.
      await this.bank.add({ id: source, amount: -amount });
      if (detours) await this.takeDetour(transfer);
      await Promise.all([this.bank.add({ id: target, amount }), this.bank.record(transfer)]);
      if (declines) throw new Declined();
    }

    /** Money that would come from nowhere, if its savepoint were not undone. */
    async takeDetour({ source }) {
      const mint = () => this.bank.add({ id: source, amount: 1 }).then(() => Promise.reject(new Declined()));
      await this.transactions.run(mint, { propagation: 'nested' }).catch((error) => {
        if (!(error instanceof Declined)) throw error;
      });
    }
  }
  Transactional({ retries: 10 })(BankService);

  class BankModule {}
  Module({
    imports: [
      TypeOrmModule.forRoot({ type: 'postgres', url, poolSize, applicationName: APPLICATION_NAME }),
      ArteryModule.forRoot(),
      ArteryModule.forFeature([BankResource]),
    ],
    providers: [
      {
        provide: BankService,
        inject: [BankResource, ArteryTransactions],
        useFactory: (bank, transactions) => new BankService(bank, transactions),
      },
    ],
  })(BankModule);

  const app = await NestFactory.createApplicationContext(BankModule, {
    logger: ['error', 'warn'],
    abortOnError: false,
  });
  return { app, service: app.get(BankService), pool: app.get(DataSource).driver.master };
}
