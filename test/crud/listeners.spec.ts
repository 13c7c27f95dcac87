import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { NotFoundError } from 'nestjs-artery';
import {
  AfterInsert,
  AfterLoad,
  BeforeInsert,
  BeforeRemove,
  BeforeUpdate,
  Column,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  In,
  PrimaryGeneratedColumn,
  type EntitySubscriberInterface,
} from 'typeorm';
import { describeEachCrud, useCrud } from './start-crud.js';

let heard: string[] = [];

class Contact {
  @Column('varchar', { nullable: true }) email!: string;

  @BeforeInsert()
  lowerCase() {
    this.email = this.email.toLowerCase();
  }
}

@Entity('account')
class Account {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { unique: true }) name!: string;
  @Column('varchar', { nullable: true }) hash!: string;
  @Column('simple-json', { nullable: true }) roles!: string[];
  @Column(() => Contact) contact!: Contact;
  @DeleteDateColumn() deleted!: Date | null;
  declare password?: string;
  declare greeting?: string;

  @BeforeInsert()
  @BeforeUpdate()
  async hashPassword() {
    await new Promise(setImmediate);
    if (this.password) this.hash = `#${this.password}`;
    this.roles?.push('user');
  }

  @AfterInsert()
  announce() {
    if (this.name === 'bad') throw new Error('refused');
    heard.push(`inserted ${this.id}`);
  }

  @AfterLoad()
  greet() {
    this.greeting = `Hi ${this.name}`;
  }

  @BeforeRemove()
  protect() {
    if (this.name === 'root') throw new Error('protected');
  }
}

const Audit = new EntitySchema<{ id: number; text: string }>({
  name: 'audit',
  columns: { id: { type: 'int', primary: true, generated: true }, text: { type: 'varchar' } },
});

describeEachCrud('listeners and subscribers', (target) => {
  const app = useCrud(target, [Account, Audit]);
  const accounts = () => app.crud(Account);
  const subscribe = (subscriber: EntitySubscriberInterface<any>) =>
    app.dataSource.subscribers.push({ listenTo: () => Account, ...subscriber });
  beforeEach(() => void (heard = []));
  afterEach(() => void app.dataSource.subscribers.splice(0));

  it('run on a copy of a plain argument, for every kind of write', async () => {
    const given = { name: 'a', password: 'one', roles: [], contact: { email: 'A@B' } };
    const { id, ...stored } = await accounts().insert(given);
    expect(stored).toMatchObject({ hash: '#one', roles: ['user'], contact: { email: 'a@b' } });
    expect(given).toEqual({ name: 'a', password: 'one', roles: [], contact: { email: 'A@B' } });
    expect(heard).toEqual([`inserted ${id}`]);

    expect(await accounts().insertMany([{ name: 'b', password: 'two' }])).toMatchObject([{ hash: '#two' }]);
    expect(await accounts().update({ id, password: 'three' })).toMatchObject({ hash: '#three', roles: ['user'] });
    expect(await accounts().upsert([{ name: 'a', password: 'four' }], ['name'])).toMatchObject([{ id, hash: '#four' }]);
    await accounts().updateWhere({ id }, { password: 'five' });
    expect(await accounts().findById(id)).toMatchObject({ hash: '#five' });
  });

  it('leave an instance of the entity as it was', async () => {
    const account = Object.assign(new Account(), { name: 'a', password: 'one', roles: [] });
    expect(await accounts().insert(account)).toMatchObject({ hash: '#one', greeting: 'Hi a' });
    expect([account.id, account.hash, account.roles]).toEqual([undefined, undefined, []]);
  });

  it.each(['hashPassword', 'constructor'])('cannot be turned off by a property %s', async (name) => {
    await expect(accounts().insert({ name: 'a', [name]: 1 })).rejects.toThrow(`no property "${name}"`);
  });

  it('undo the write when they throw', async () => {
    await expect(accounts().insertMany([{ name: 'a' }, { name: 'bad' }])).rejects.toThrow('refused');
    expect(await accounts().count()).toBe(0);
    await accounts().insertMany([{ name: 'a' }, { name: 'root' }]);
    await expect(accounts().deleteWhere({ name: In(['a', 'root']) }, { hard: true })).rejects.toThrow('protected');
    expect(await accounts().count()).toBe(2);
  });

  it("write through the event's manager in the same transaction", async () => {
    subscribe({ beforeInsert: ({ manager, entity }) => manager.insert(Audit, { text: entity.name }) });
    await accounts().insert({ name: 'a' });
    await expect(accounts().insert({ name: 'bad' })).rejects.toThrow('refused');
    expect(await app.crud(Audit).find()).toMatchObject([{ text: 'a' }]);
  });

  it('are told what an update changes, and of none that finds no row', async () => {
    const { id } = await accounts().insert({ name: 'a', hash: 'h' });
    const describeUpdate = ({ databaseEntity, entity, updatedColumns }: any) =>
      void heard.push(`${databaseEntity.name} ${entity.name} ${updatedColumns.map((each: any) => each.propertyName)}`);
    subscribe({ beforeUpdate: describeUpdate, afterUpdate: describeUpdate });
    await expect(accounts().update({ id: -1, name: 'b' })).rejects.toThrow(NotFoundError);
    await accounts().update({ id, name: 'b', hash: 'h' });
    expect(heard.slice(1)).toEqual(['a b name', 'a b name']);
  });

  it('are told of each row that is soft-deleted, restored or removed', async () => {
    const [a] = await accounts().insertMany([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    heard = [];
    const hooks = ['SoftRemove', 'Recover', 'Remove'].flatMap((change) => [`before${change}`, `after${change}`]);
    const hear = (hook: string) => (event: any) =>
      heard.push(`${hook} ${event.entity.name}${event.entity.deleted ? '-' : ''}`);
    subscribe(Object.fromEntries(hooks.map((hook) => [hook, hear(hook)])));
    expect(await accounts().deleteWhere({ name: In(['a', 'b']) })).toBe(2);
    expect(await accounts().restoreById(a.id)).toBe(1);
    expect([await accounts().deleteById(a.id, { hard: true }), await accounts().deleteById(a.id)]).toEqual([1, 0]);
    expect(heard).toEqual([
      ...['beforeSoftRemove a', 'beforeSoftRemove b', 'afterSoftRemove a-', 'afterSoftRemove b-'],
      ...['beforeRecover a-', 'afterRecover a', 'beforeRemove a', 'afterRemove a'],
    ]);
    expect(await accounts().find()).toMatchObject([{ name: 'c' }]);
  });

  it('hear of an EntitySchema only when they listen to it', async () => {
    subscribe({ beforeInsert: () => void heard.push('wrong entity') });
    subscribe({ listenTo: () => 'audit', beforeInsert: ({ entity }) => void (entity.text += '!') });
    expect([(await app.crud(Audit).insert({ text: 'a' })).text, heard]).toEqual(['a!', []]);
  });
});
