import { afterAll, beforeAll, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ArteryResource, CrudResource, DefinitionError } from 'nestjs-artery';
import {
  AfterLoad,
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  RelationId,
  TableInheritance,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import { collect } from '../../support/collect.js';
import { describeEachDatabase } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';
import { ids } from './music.entities.js';

const loads: string[] = [];

@Entity('country')
class Country {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { unique: true, length: 2 }) code!: string;
  @ManyToOne(() => Country, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'neighbour_id' })
  neighbour?: Relation<Country> | null;
  @AfterLoad() note() {
    loads.push(`country ${this.id}`);
  }
}

class Address {
  @Column('varchar', { name: 'city', length: 20 }) city!: string;
  @ManyToOne(() => Country)
  @JoinColumn({ name: 'country_code', referencedColumnName: 'code' })
  country?: Country | null;
}

@Entity('keeper')
class Keeper {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 20 }) name = 'unnamed';
  @Column(() => Address, { prefix: false }) address!: Address;
  @ManyToOne(() => Country, { eager: true }) @JoinColumn({ name: 'home_id' }) home?: Country | null;
  @RelationId((keeper: Keeper) => keeper.home) homeId!: number | null;
  @OneToMany(() => Animal, (animal) => animal.keeper, { lazy: true }) animals?: Promise<Animal[]>;
  @OneToMany(() => Dog, (dog) => dog.keeper) dogs?: Relation<Dog>[];
  @AfterLoad() note() {
    loads.push(`keeper ${this.id} of ${this.home?.code}`);
  }
}

@Entity('animal', { orderBy: { id: 'DESC' } })
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Animal {
  @PrimaryColumn('int') id!: number;
  @ManyToOne(() => Keeper, (keeper) => keeper.animals, { lazy: true })
  @JoinColumn({ name: 'keeper_id' })
  keeper?: Promise<Keeper>;
}

@ChildEntity('dog')
class Dog extends Animal {
  @ManyToOne(() => Keeper) @JoinColumn({ name: 'walker_id' }) walker?: Keeper | null;
}

@ChildEntity('cat')
class Cat extends Animal {}

@ViewEntity('keeper_load', {
  expression: 'select keeper_id, count(*) as animals from animal group by keeper_id',
})
class KeeperLoad {
  @ViewColumn({ name: 'keeper_id' }) keeperId!: number;
  @ViewColumn({ transformer: { from: Number, to: (count) => count } }) animals!: number;
  @ManyToOne(() => Keeper) @JoinColumn({ name: 'keeper_id' }) keeper?: Keeper;
}

@ArteryResource({ entity: Keeper, eager: true })
class EagerKeepers extends CrudResource<Keeper> {}

@ArteryResource({ entity: Dog, eager: true })
class EagerDogs extends CrudResource<Dog> {}

const ENTITIES = [Country, Keeper, Animal, Dog, Cat, KeeperLoad];

describeEachDatabase('relations of entities of every shape', (target) => {
  let app: CrudApp;
  beforeAll(async () => {
    app = await startCrud(target, ENTITIES, {
      resources: [EagerKeepers, EagerDogs],
      artery: { verify: 'error', eager: false },
    });
    for (const rows of [
      "country (id, code, neighbour_id) values (1, 'fr', 2), (2, 'es', 1)",
      "keeper (id, name, city, country_code, home_id) values (1, 'Ann', 'Nice', 'fr', 2), (2, 'Bo', 'Sea', null, 2)",
      "animal (id, kind, keeper_id, walker_id) values (1, 'dog', 1, 2), (2, 'cat', 1, 2), (3, 'dog', 2, null)",
    ]) {
      await app.dataSource.query(`insert into ${rows}`);
    }
  });
  afterAll(() => app.close());

  it('loads, filters and sorts by a relation in an embedded object, on a column that is no primary key', async () => {
    const keepers = app.crud(Keeper);
    const found = await keepers.find({}, { relations: { address: { country: true } } });
    expect(found.map(({ address }) => [address.city, address.country && address.country.id])).toEqual([
      ['Nice', 1],
      ['Sea', null],
    ]);
    expect(ids(await keepers.find({ address: { country: { id: 1 } } }))).toEqual([1]);
    expect(await keepers.find({}, { sort: 'address.country.neighbour.code' })).toHaveLength(2);
  });

  it('fills a lazy relation, so that awaiting it sends nothing', async () => {
    const keeper = (await app.crud(Keeper).findById(1, { relations: { animals: { keeper: true } } }))!;
    const logQuery = jest.spyOn(app.dataSource.logger, 'logQuery');
    const animals = await keeper.animals;
    expect([ids(animals), (await animals[0].keeper).name]).toEqual([[2, 1], 'Ann']);
    expect(logQuery).not.toHaveBeenCalled();
    logQuery.mockRestore();
  });

  it('gives each row its subclass, and only that subclass its own relations', async () => {
    const keeper = (await app.crud(Keeper).findById(1, { relations: { animals: true, dogs: { walker: true } } }))!;
    expect((await keeper.animals).map((animal) => animal.constructor)).toEqual([Cat, Dog]);
    expect(keeper.dogs.map(({ id, walker }) => [id, walker?.name])).toEqual([[1, 'Bo']]);
    const animals = await app.crud<Dog>(Animal).find({}, { relations: { walker: true } });
    expect(animals.map(({ walker }) => walker && walker.name)).toEqual([null, undefined, 'Bo']);
    expect(ids(await app.crud(Keeper).find({ dogs: { id: 2 } }))).toEqual([]);
  });

  it('runs each after-load listener once, after those of the related rows', async () => {
    loads.length = 0;
    const dog = await app.crud(Dog).findById(1, { relations: { walker: { home: true } } });
    expect([loads.splice(0), dog?.walker?.homeId]).toEqual([['country 2', 'keeper 2 of es'], 2]);
    await app.crud(Keeper).findPage({}, { size: 1 }, { relations: { home: true } });
    expect(loads.splice(0)).toEqual(['country 2', 'keeper 1 of es']);
    await collect(app.crud(Keeper).stream({}, { relations: { home: true } }));
    expect(loads).toEqual(['country 2', 'keeper 1 of es', 'keeper 2 of es']);
  });

  it('narrows related rows with select, and finds them although their keys are not selected', async () => {
    const dog = await app.crud(Dog).findById(1, {
      select: { walker: { home: { code: true } } },
      relations: { walker: { home: true } },
    });
    expect(JSON.parse(JSON.stringify(dog))).toEqual({ id: 1, walker: { id: 2, home: { id: 2, code: 'es' } } });
  });

  it('loads eager relations under the option eager, at every level, unless the call leaves them out', async () => {
    const keepers = app.get(EagerKeepers);
    expect((await keepers.findById(1))?.home?.code).toBe('es');
    expect((await keepers.findPage()).items.map(({ home }) => home?.code)).toEqual(['es', 'es']);
    expect((await keepers.findById(1, { relations: { home: false } }))?.home).toEqual({ id: 2 });
    expect((await app.get(EagerDogs).findById(1, { relations: { walker: true } }))?.walker?.home?.code).toBe('es');
    expect((await app.crud(Keeper).findById(1))?.home).toEqual({ id: 2 });
  });

  it('reads a view, with its relations', async () => {
    const view = app.crud(KeeperLoad);
    const rows = await view.find({}, { sort: '-animals', relations: { keeper: true } });
    expect(rows.map(({ animals, keeper }) => [animals, keeper.name])).toEqual([
      [2, 'Ann'],
      [1, 'Bo'],
    ]);
    expect(await view.find()).toHaveLength(2);
    expect(await view.count({ keeper: { name: 'Bo' } })).toBe(1);
    expect(await view.findOne({ keeperId: 2 })).toBeInstanceOf(KeeperLoad);
    expect(await view.findPage({}, { size: 1, page: 2 })).toMatchObject({ total: 2, items: [{ keeperId: 2 }] });
    await expect(view.findById(1)).rejects.toThrow(/KeeperLoad has no primary key/);
    await expect(view.scroll()).rejects.toThrow(/KeeperLoad has no primary key/);
  });

  it('refuses each write to a view before it sends anything', async () => {
    const view = app.crud(KeeperLoad);
    const row = { keeperId: 1 };
    const sent = await app.sqlOf(async () => {
      for (const write of [
        () => view.insert(row),
        () => view.insertMany([]),
        () => view.upsert([row]),
        () => view.update(row),
        () => view.updateWhere(row, row),
        () => view.deleteById(1),
        () => view.deleteWhere(row),
        () => view.restoreById(1),
      ]) {
        await expect(write()).rejects.toThrow(DefinitionError);
        await expect(write()).rejects.toThrow(/KeeperLoad is a view/);
      }
    });
    expect(sent).toEqual([]);
  });

  if (target.kind !== 'sqlite') return;

  it.each([
    [undefined, 1],
    [true, 0],
    [false, 0],
  ])('with eager: %s at the root, warns %d times and names the option', async (eager, count) => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    const other = await startCrud(target, ENTITIES, { artery: { eager } });
    const warnings = warn.mock.calls.filter(([text]) => /Keeper\.home.*eager: true/.test(String(text)));
    warn.mockRestore();
    await other.dataSource.query("insert into country (id, code) values (1, 'fr')");
    await other.dataSource.query("insert into keeper (id, name, city, home_id) values (1, 'Ann', 'Nice', 1)");
    const keeper = await other.crud(Keeper).findById(1);
    await other.close();
    expect([warnings.length, keeper?.home?.code]).toEqual([count, eager ? 'fr' : undefined]);
  });
});
