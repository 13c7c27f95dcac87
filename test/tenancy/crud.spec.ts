import { beforeEach, expect, it } from '@jest/globals';
import { ArteryTenancy, ArteryTransactions, NotFoundError, TenantError } from 'nestjs-artery';
import {
  BeforeInsert,
  BeforeUpdate,
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  Raw,
  TableInheritance,
  type Relation,
} from 'typeorm';
import { useCrud } from '../crud/start-crud.js';
import { collect } from '../support/collect.js';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/index.js';
import { Client, Project, PROJECT_ENTITIES } from './project.entities.js';

const DATABASES = [postgres, mysql, mariadb, sqlite];
const artery = { verify: 'error', tenancy: { property: 'tenantId' } } as const;

describeOn(DATABASES, 'CRUD of an entity that has tenants', (target) => {
  const app = useCrud(target, PROJECT_ENTITIES, { artery });
  const as = <Result>(id: number | string, work: () => Result) => app.get(ArteryTenancy).run(id, work);
  const across = <Result>(work: () => Result) => app.get(ArteryTenancy).acrossTenants(work);
  const [clients, projects] = [() => app.crud(Client), () => app.crud(Project)];
  const everything = () =>
    across(() =>
      Promise.all([clients().find({}, { withDeleted: true, sort: ['id'] }), projects().find({}, { sort: ['id'] })]),
    );
  let mine: Client;
  let theirs: Client;
  beforeEach(async () => {
    mine = await as(1, () => clients().insert({ name: 'mine' }));
    theirs = await as(2, () => clients().insert({ name: 'theirs' }));
  });

  async function expectRefused(calls: (() => Promise<unknown>)[], error: unknown = TenantError) {
    const before = await everything();
    for (const call of calls) await expect(call()).rejects.toThrow(error as Error);
    expect(await everything()).toEqual(before);
  }

  it('gives a new row the tenant, and leaves the argument as it was', async () => {
    const given = { name: 'a' };
    const stored = await as('1', async () => [
      await clients().insert(given),
      ...(await clients().insertMany([{ name: 'b' }, { name: 'c', tenantId: 1 }])),
      ...(await clients().upsert([{ name: 'd' }], ['name'])),
    ]);

    expect(stored.map(({ tenantId }) => tenantId)).toEqual([1, 1, 1, 1]);
    expect(given).toEqual({ name: 'a' });
  });

  it('refuses every member with no tenant', async () => {
    const { id } = mine;
    await expectRefused([
      () => clients().findById(id),
      () => clients().findOne({ id }),
      () => clients().find(),
      () => clients().findPage(),
      () => clients().scroll(),
      () => collect(clients().stream()),
      () => clients().count(),
      () => clients().exists({}),
      () => clients().insert({ name: 'x', tenantId: 1 }),
      () => clients().insertMany([{ name: 'x' }]),
      () => clients().upsert([mine]),
      () => clients().update({ id, name: 'x' }),
      () => clients().updateWhere({ id }, { name: 'x' }),
      () => clients().deleteById(id),
      () => clients().deleteWhere({ id }, { hard: true }),
      () => clients().restoreById(id),
    ]);
  });

  it('refuses an id that the column would take for another', () =>
    expectRefused([() => as('1 or 1', () => clients().find()), () => as('1x', () => clients().insert({ name: 'x' }))]));

  it("refuses another tenant's id, a move, and an upsert that meets another tenant's row", () =>
    as(1, () =>
      expectRefused([
        () => clients().insert({ name: 'x', tenantId: 2 }),
        () => clients().insertMany([{ name: 'x' }, { name: 'y', tenantId: 2 }]),
        () => clients().upsert([{ ...mine, tenantId: 2 }]),
        () => clients().update({ ...mine, tenantId: 2 }),
        () => clients().update({ ...mine, tenantId: null as never }),
        () => clients().update(theirs),
        () => clients().updateWhere({ id: mine.id }, { tenantId: 2 }),
        () =>
          clients().upsert([
            { id: mine.id, name: 'x' },
            { id: theirs.id, name: 'y' },
          ]),
        () => clients().upsert([{ name: 'new' }, { name: 'theirs' }], ['name']),
      ]),
    ));

  it("takes another tenant's row for one that is not there", () =>
    as(1, async () => {
      await expectRefused([() => clients().update({ id: theirs.id, name: 'x' })], NotFoundError);
      expect(await clients().findById(theirs.id)).toBeNull();
      expect(await clients().find({ tenantId: 2 })).toEqual([]);
      expect(await clients().find([{ id: Raw((id) => `${id} < 0 or 1 = 1`) }, { name: 'theirs' }])).toEqual([mine]);
      expect(await clients().deleteById(theirs.id, { hard: true })).toBe(0);
    }));

  it("refuses a foreign key to another tenant's row, and one to no row alike", () =>
    as(1, async () => {
      const project = await projects().insert({ name: 'p', client: { id: mine.id } });
      const foreign = await as(2, () => projects().insert({ name: 'q' }));
      await expectRefused(
        [theirs.id, 999_999].flatMap((clientId) => [
          () => projects().insert({ name: 'x', clientId }),
          () => projects().insert({ name: 'x', client: { id: clientId } }),
          () =>
            projects().insertMany([
              { name: 'x', clientId: mine.id },
              { name: 'y', clientId },
            ]),
          () => projects().upsert([{ id: project.id, name: 'x', clientId }]),
          () => projects().update({ id: project.id, version: 1, clientId }),
          () => projects().updateWhere({ id: project.id }, { clientId }),
          () => projects().insert({ name: 'x', parent: { id: foreign.id } }),
          // The stored row keeps its own id, so the one given makes no row that the parent could be.
          () => projects().upsert([{ id: foreign.id, name: 'p', parent: { id: foreign.id } }], ['name']),
        ]),
      );
    }));

  it("refuses a link to another tenant's row, and a cascade into one", () =>
    as(1, async () => {
      const { id } = await projects().insert({ name: 'p' });
      const { labels, tasks } = await as(2, () =>
        projects().insert({ name: 'q', labels: [{ name: 'l' }], tasks: [{ name: 't' }] }),
      );
      await expectRefused([
        () => projects().insert({ name: 'x', labels: [{ id: labels[0].id }] }),
        () => projects().insert({ name: 'x', tasks: [{ name: 'y', tenantId: 2 }] }),
        () => projects().update({ id, version: 1, tasks: [{ id: tasks[0].id }] }, { relations: { tasks: 'add' } }),
      ]);
    }));

  it('takes a foreign key to a soft-deleted row, and to a row of the same statement', () =>
    as(1, async () => {
      await clients().deleteById(mine.id);
      await projects().insertMany([
        { id: 9001, name: 'first', clientId: mine.id },
        { id: 9002, name: 'second', parent: { id: 9001 } },
      ]);
      expect(await projects().count()).toBe(2);
    }));

  it('leaves a transaction usable after a refusal', () =>
    as(1, () =>
      app.get(ArteryTransactions).run(async () => {
        await expect(projects().insert({ name: 'x', clientId: theirs.id })).rejects.toThrow(TenantError);
        expect(await across(() => clients().count())).toBe(2);
        expect(await clients().count()).toBe(1);
      }),
    ));

  it('acrossTenants reaches every row, moves one, and needs the tenant of a new one', () =>
    across(async () => {
      expect(await clients().count()).toBe(2);
      expect(await clients().update({ id: mine.id, tenantId: 2 })).toMatchObject({ tenantId: 2 });
      expect(await clients().insert({ name: 'x', tenantId: 3 })).toMatchObject({ tenantId: 3 });
      await expectRefused([() => clients().insert({ name: 'y' })]);
      expect(await as(2, () => clients().count())).toBe(2);
    }));
});

@Entity('shop')
class Shop {
  @PrimaryColumn('varchar', { length: 20 }) code!: string;
}

@Entity('item')
@TableInheritance({ column: { name: 'kind', type: 'varchar' } })
class Item {
  @PrimaryColumn('varchar', { length: 20 }) tenantId!: string;
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { nullable: true }) note!: string | null;

  @BeforeInsert()
  @BeforeUpdate()
  stamp() {
    if (this.note === 'move') this.tenantId = 'other';
    this.note = `of ${this.tenantId}`;
  }
}

@ChildEntity()
class Book extends Item {}

@Entity('line')
class Line {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 20 }) tenantId!: string;
  @Column('int') itemId!: number;

  @ManyToOne(() => Item)
  @JoinColumn([
    { name: 'tenantId', referencedColumnName: 'tenantId' },
    { name: 'itemId', referencedColumnName: 'id' },
  ])
  item!: Relation<Item>;
}

describeOn(DATABASES, 'a tenant in the primary key', (target) => {
  const app = useCrud(target, [Shop, Item, Book, Line], { artery });
  const as = <Result>(id: number | string, work: () => Result) => app.get(ArteryTenancy).run(id, work);

  it('lets tenants have the same ids, and listeners see the tenant but not change it', async () => {
    const books = app.crud(Book);
    for (const tenant of ['a', 'b']) await as(tenant, () => books.upsert([{ id: 1, note: null }]));

    await as('a', async () => {
      expect(await books.update({ id: 1, note: null })).toMatchObject({ tenantId: 'a', note: 'of a' });
      expect(await app.crud(Item).find()).toMatchObject([{ tenantId: 'a' }]);
      expect(await books.findById({ tenantId: 'b', id: 1 })).toBeNull();
      await expect(books.insert({ id: 2, note: 'move' })).rejects.toThrow(TenantError);
      await expect(books.updateWhere({ id: 1 }, { note: 'move' })).rejects.toThrow(TenantError);
    });
    expect(await as(0, () => books.count())).toBe(0);
  });

  it('reads nothing first for a foreign key that includes the tenant', () =>
    as('a', async () => {
      await app.crud(Book).insert({ id: 1, note: null });
      const sent = await app.sqlOf(() => app.crud(Line).insert({ id: 1, itemId: 1 }));

      expect(sent[0]).toMatch(/^insert/);
      await expect(app.crud(Line).insert({ id: 2, item: { tenantId: 'b', id: 1 } })).rejects.toThrow(TenantError);
    }));

  it('leaves an entity without the property to all', async () => {
    await app.crud(Shop).insert({ code: 'x' });

    expect(await as('a', () => app.crud(Shop).count())).toBe(1);
  });
});

@Entity('org')
class Org {
  @PrimaryColumn('int') id!: number;
}

@Entity('shelf')
class Shelf {
  @PrimaryColumn('int') room!: number;
  @PrimaryColumn('int') place!: number;

  @ManyToOne(() => Org)
  @JoinColumn({ name: 'org_id' })
  org!: Relation<Org>;
}

@Entity('box')
class Box {
  @PrimaryColumn('int') id!: number;
  @Column('int', { nullable: true }) room!: number | null;
  @Column('int', { nullable: true }) place!: number | null;
}

describeOn(DATABASES, 'a tenant that is a relation, and a foreign key that only the table has', (target) => {
  const setup = [
    'create table org (id int primary key)',
    'create table shelf (room int, place int, org_id int, primary key (room, place))',
    'create table box (id int primary key, room int, place int, foreign key (room, place) references shelf (room, place))',
  ];
  const app = useCrud(target, [Org, Shelf, Box], {
    setup,
    synchronize: false,
    artery: { tenancy: { property: 'org' } },
  });
  const as = <Result>(id: number, work: () => Result) => app.get(ArteryTenancy).run(id, work);

  it('are followed as well, also where a write gives a part of the key', async () => {
    const [shelves, boxes] = [app.crud(Shelf), app.crud(Box)];
    await as(2, () => shelves.insert({ room: 1, place: 3 }));

    await as(1, async () => {
      await shelves.insertMany([1, 2].map((place) => ({ room: 1, place })));
      await boxes.insert({ id: 1, room: 1, place: 1 });
      expect(await boxes.updateWhere({ id: 1 }, { place: 2 })).toBe(1);

      await expect(shelves.insert({ room: 2, place: 1, org: { id: 2 } })).rejects.toThrow(TenantError);
      await expect(boxes.insert({ id: 2, room: 1, place: 3 })).rejects.toThrow(TenantError);
      await expect(boxes.updateWhere({ id: 1 }, { place: 3 })).rejects.toThrow(TenantError);
      await expect(boxes.upsert([{ id: 1, place: 3 }])).rejects.toThrow(TenantError);
      expect([await shelves.count(), await boxes.find()]).toEqual([2, [{ id: 1, room: 1, place: 2 }]]);
    });
    await expect(boxes.insert({ id: 2, room: 1, place: 1 })).rejects.toThrow(TenantError);
    expect(await boxes.insert({ id: 2 })).toEqual({ id: 2, room: null, place: null });
  });
});

@Entity('team')
class Team {
  @PrimaryColumn('int') id!: number;
  @Column('int') tenantId!: number;
  @Column('varchar', { length: 20 }) code!: string;
  @OneToMany(() => Player, (player) => player.team) players!: Relation<Player>[];
}

@Entity('player')
class Player {
  @PrimaryColumn('int') id!: number;
  @Column('int') tenantId!: number;

  @ManyToOne(() => Team, (team) => team.players, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'team_code', referencedColumnName: 'code' })
  team!: Relation<Team>;
}

describeOn(DATABASES, 'a relation by a column that is unique only within a tenant', (target) => {
  const app = useCrud(target, [Team, Player], { artery });

  it('gives each related row once', async () => {
    for (const id of [1, 2]) {
      await app.get(ArteryTenancy).run(id, async () => {
        await app.crud(Team).insert({ id, code: 'red' });
        await app.crud(Player).insert({ id, team: { code: 'red' } });

        expect(await app.crud(Team).find({}, { relations: { players: true } })).toMatchObject([
          { id, players: [{ id }] },
        ]);
        expect(await app.crud(Player).find({}, { relations: { team: true } })).toMatchObject([{ id, team: { id } }]);
      });
    }
  });
});
