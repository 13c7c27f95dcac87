import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { DataSource } from 'typeorm';

export const ACCOUNTS = 100;
export const OPENING_BALANCE = 1000;

// The ledger has no key, so that a transfer which ran twice would be stored twice.
export const SCHEMA = [
  'create table account (id integer primary key, balance integer not null)',
  'create table ledger (transfer integer not null, source integer not null, target integer not null, amount integer not null)',
  `insert into account values ${Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, ${OPENING_BALANCE})`).join()}`,
];

export class Declined extends Error {}

/** Starts a Nest app whose `transfer` moves money in one transaction. */
export async function startBank(artery, typeorm) {
  const { ArteryModule, ArteryResource, ArteryTransactions, Insert, Transactional, Update } = artery;

  class BankResource {}
  const add = 'update account set balance = balance + :amount where id = :id';
  Update(add)(BankResource.prototype, 'add');
  Update(add, { batch: true })(BankResource.prototype, 'addAll');
  Insert('insert into ledger values (:id, :source, :target, :amount)')(BankResource.prototype, 'record');
  ArteryResource()(BankResource);

  class BankService {
    attempts = 0;

    constructor(bank, transactions) {
      Object.assign(this, { bank, transactions });
    }

    async transfer(transfer) {
      const { source, target, amount, detours, batches, declines } = transfer;
      this.attempts++;
      // The rows are locked in no fixed order, so that transfers deadlock and are retried.
      await this.bank.add({ id: source, amount: -amount });
      if (detours) await this.takeDetour(transfer);
      const parts = [1, amount - 1].map((part) => ({ id: target, amount: part }));
      const crediting = batches ? this.bank.addAll(parts) : this.bank.add({ id: target, amount });
      await Promise.all([crediting, this.bank.record(transfer)]);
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
    imports: [TypeOrmModule.forRoot(typeorm), ArteryModule.forRoot(), ArteryModule.forFeature([BankResource])],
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
  return { app, service: app.get(BankService), driver: app.get(DataSource).driver };
}
