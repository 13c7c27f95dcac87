import { beforeEach, expect, it } from '@jest/globals';
import { ArteryResource, ArteryVerifier, CrudResource, NotFoundError } from 'nestjs-artery';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  VersionColumn,
  type Relation,
} from 'typeorm';
import { describeEachDatabase, describeOn, mariadb, mysql, startApp } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { useStarted } from './start-crud.js';

@Entity('dept')
class Dept {
  @PrimaryColumn('int') id!: number;
  @Column('boolean') active!: boolean;
  @DeleteDateColumn({ name: 'closed_at' }) closedAt!: Date | null;
  @OneToMany(() => User, (user) => user.dept) users?: User[];
}

@Entity('sys_user')
class User {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
  @Column('varchar', { name: 'del_flag', length: 1 }) delFlag!: string;
  @VersionColumn() version!: number;
  @ManyToOne(() => Dept) @JoinColumn({ name: 'dept_id' }) dept?: Relation<Dept> | null;
}

/** The flag is declared as the delete date, and a deleted row has NULL, so that it leaves a unique key. */
@Entity('slot')
class Slot {
  @PrimaryColumn('int') id!: number;
  @DeleteDateColumn({ type: 'int' }) alive!: number | null;
}

@ArteryResource({ entity: User, softDelete: { property: 'delFlag', live: '0', deleted: '2' } })
class Users extends CrudResource<User> {}

@ArteryResource({ entity: Dept, softDelete: { property: 'active', live: true, deleted: false } })
class Depts extends CrudResource<Dept> {}

@ArteryResource({ entity: Slot, softDelete: { property: 'alive', live: 1, deleted: null } })
class Slots extends CrudResource<Slot> {}

describeEachDatabase('soft delete by a flag', (target) => {
  const app = useStarted(() =>
    startApp({
      target,
      setup: [
        `create table dept (id int primary key, active boolean not null, closed_at ${target.kind === 'postgres' ? 'timestamp' : 'datetime'} null)`,
        'create table sys_user (id int primary key, name varchar(20), del_flag char(1) not null, version int, dept_id int)',
        'create table slot (id int primary key, alive int)',
      ],
      entities: [Dept, User, Slot],
      resources: [Depts, Users, Slots],
      artery: { verify: 'error' },
    }),
  );
  const users = () => app.get(Users);
  const flags = async () =>
    (await app.dataSource.query('select del_flag from sys_user order by id')).map((row: any) => row.del_flag);

  beforeEach(async () => {
    for (const table of ['sys_user', 'dept']) await app.dataSource.query(`delete from ${table}`);
    await app.get(Depts).insert({ id: 1 });
    await users().insertMany([1, 2, 3].map((id) => ({ id, name: `u${id}`, dept: { id: 1 } })));
  });

  it('makes a new row live, and a delete sets the flag and the version', async () => {
    expect([await users().deleteById(1), await users().deleteById(1)]).toEqual([1, 0]);
    expect(await users().deleteWhere({ name: 'u3' })).toBe(1);
    expect(await flags()).toEqual(['2', '0', '2']);
    expect(await users().findById(1, { withDeleted: true })).toMatchObject({ delFlag: '2', version: 2 });
  });

  it('hides every row that is not live, from reads and updates', async () => {
    await users().deleteById(1);
    await users().insert({ id: 4, name: 'u4', delFlag: '1' });
    expect([await users().findById(1), await users().findOne({ id: 4 })]).toEqual([null, null]);
    expect([await users().count(), await users().exists({ id: 1 })]).toEqual([2, false]);
    for (const rows of [await users().find(), (await users().findPage()).items, (await users().scroll()).items]) {
      expect(ids(rows)).toEqual([2, 3]);
    }
    expect(await users().updateWhere([{ id: 1 }, { id: 2 }], { name: 'x' })).toBe(1);
    await expect(users().update({ id: 1, name: 'x', version: 2 })).rejects.toThrow(NotFoundError);
    expect(await users().update({ id: 1, name: 'y', version: 2 }, { withDeleted: true })).toMatchObject({
      delFlag: '2',
    });
    expect(await users().count({}, { withDeleted: true })).toBe(4);
  });

  it('is undone by restoreById and by upsert, and bypassed by hard', async () => {
    await users().deleteWhere([{ id: 1 }, { id: 2 }, { id: 3 }]);
    expect([await users().restoreById(1), await users().restoreById(1)]).toEqual([1, 0]);
    await users().upsert([
      { id: 2, name: 'back' },
      { id: 4, name: 'new' },
    ]);
    await users().upsert([{ id: 3, name: 'still gone', delFlag: '2' }]);
    expect(await flags()).toEqual(['0', '0', '2', '0']);
    expect(await users().deleteById(3, { hard: true })).toBe(1);
    expect(await flags()).toEqual(['0', '0', '0']);
  });

  it('holds where a relation leads to the entity', async () => {
    await users().deleteById(2);
    expect(ids((await app.get(Depts).findById(1, { relations: { users: true } }))!.users)).toEqual([1, 3]);
    await app.get(Depts).deleteById(1);
    expect(await users().findById(1, { relations: { dept: true } })).toMatchObject({ dept: null });
  });

  it('goes together with a delete date in another column', async () => {
    const depts = app.get(Depts);
    await depts.deleteById(1);
    expect(await depts.findById(1, { withDeleted: true })).toMatchObject({ active: false, closedAt: expect.any(Date) });
    expect(await depts.upsert([{ id: 1 }])).toMatchObject([{ active: true, closedAt: null }]);
    await app.dataSource.getRepository(Dept).softDelete(1);
    expect([await depts.count(), await depts.restoreById(1), await depts.count()]).toEqual([0, 1, 1]);
  });

  it('replaces a delete date on the same column, and takes NULL as a value', async () => {
    const slots = app.get(Slots);
    expect(await slots.insert({ id: 1 })).toMatchObject({ alive: 1 });
    expect([await slots.count(), await slots.deleteById(1), await slots.count()]).toEqual([1, 1, 0]);
    expect([await slots.restoreById(1), await slots.findById(1)]).toEqual([1, { id: 1, alive: 1 }]);
  });
});

describeEachDatabase('the start-up check of soft deletes', (target) => {
  async function warningsFor(column: string, resources: any[], entity: any) {
    const setup = [`create table legacy (id int primary key, del_flag ${column})`];
    const app = await startApp({ target, setup, entities: [entity], resources, artery: { verify: 'error' } });
    try {
      return (await app.get(ArteryVerifier).verify()).warnings;
    } finally {
      await app.close();
    }
  }

  @Entity('legacy')
  class Legacy {
    @PrimaryColumn('int') id!: number;
    @DeleteDateColumn({ name: 'del_flag' }) delFlag!: string;
  }

  @ArteryResource({ entity: Legacy })
  class Dated extends CrudResource<Legacy> {}

  it.each([
    ["char(1) not null default '0'", 1],
    ["char(1) default '0'", 1],
    ['date not null', 1],
    ['date default null', 0],
  ])('names softDelete for a delete date on %s: %i', async (column, count) => {
    const warning = { statement: 'Dated', message: expect.stringContaining("softDelete: { property: 'delFlag'") };
    expect(await warningsFor(column, [Dated], Legacy)).toEqual(Array(count).fill(warning));
  });

  it("warns of a resource that lacks another's flag", async () => {
    @Entity('legacy')
    class Row {
      @PrimaryColumn('int') id!: number;
      @Column('int', { name: 'del_flag' }) gone!: number;
    }
    @ArteryResource({ entity: Row, softDelete: { property: 'gone', live: 0, deleted: 1 } })
    class Flagged extends CrudResource<Row> {}
    @ArteryResource({ entity: Row })
    class Bare extends CrudResource<Row> {}

    expect(await warningsFor('int not null', [Bare, Flagged], Row)).toEqual([
      { statement: 'Bare', message: expect.stringMatching(/^Flagged soft-deletes Row by gone/) },
    ]);
  });
});

describeOn([mysql, mariadb], 'a flag in a bit(1) column', (target) => {
  const transformer = { to: (flag: boolean) => Buffer.from([Number(flag)]), from: (bits: Buffer) => bits[0] === 1 };

  @Entity('item')
  class Item {
    @PrimaryColumn('int') id!: number;
    @Column('bit', { transformer }) deleted!: boolean;
  }

  @ArteryResource({ entity: Item, softDelete: { property: 'deleted', live: false, deleted: true } })
  class Items extends CrudResource<Item> {}

  const setup = ['create table item (id int primary key, deleted bit(1) not null)'];
  const app = useStarted(() => startApp({ target, setup, entities: [Item], resources: [Items] }));

  it('goes through the transformer', async () => {
    const items = app.get(Items);
    await items.insertMany([{ id: 1 }, { id: 2 }]);
    expect([await items.deleteById(1), ids(await items.find())]).toEqual([1, [2]]);
    expect([await items.restoreById(2), await items.restoreById(1), await items.count()]).toEqual([0, 1, 2]);
  });
});
