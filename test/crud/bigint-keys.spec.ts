import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { ArteryResource, CrudResource } from 'nestjs-artery';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describeOn, mariadb, mysql, startApp, type TestApp } from '../support/index.js';

@Entity('account')
class Account {
  @PrimaryColumn('bigint')
  id!: string;

  @Column('bigint')
  owner!: string;
}

/** The table keeps its keys as text. */
@Entity('voucher')
class Voucher {
  @PrimaryColumn('bigint')
  id!: string;
}

@ArteryResource({ entity: Account })
class AccountResource extends CrudResource<Account> {}

@ArteryResource({ entity: Voucher })
class VoucherResource extends CrudResource<Voucher> {}

describeOn([mysql, mariadb], 'a bigint that is given as a string', (target) => {
  let app: TestApp;
  beforeAll(async () => {
    app = await startApp({
      target,
      entities: [Account, Voucher],
      resources: [AccountResource, VoucherResource],
      typeorm: { poolSize: 1 },
      setup: [
        'create table account (id bigint primary key, owner bigint not null)',
        'insert into account values (1, 10), (2, 20), (9007199254740992, 30), (9007199254740993, 40)',
        'create table voucher (id varchar(20) primary key)',
        "insert into voucher values ('07'), ('7'), ('08')",
      ],
    });
  });
  afterAll(() => app?.close());

  it('leaves its statement prepared', async () => {
    const accounts = app.get(AccountResource);
    const prepares = async () => Number((await app.dataSource.query("show status like 'Com_stmt_prepare'"))[0].Value);
    const preparesFor = async (id: string, owner: string) => {
      const before = await prepares();
      expect(await accounts.findById(id)).toEqual({ id, owner });
      expect(await accounts.findOne({ owner })).toEqual({ id, owner });
      return (await prepares()) - before;
    };

    expect(await preparesFor('1', '10')).toBeGreaterThan(0);
    expect(await preparesFor('2', '20')).toBe(0);
    expect(await preparesFor('9007199254740993', '40')).toBe(0);
  });

  it('is compared as text where the column is text', async () => {
    const vouchers = app.get(VoucherResource);

    expect(await vouchers.findById('7')).toEqual({ id: '7' });
    expect(await vouchers.findById('8')).toBeNull();
  });
});
