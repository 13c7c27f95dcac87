import { describe, expect, it } from '@jest/globals';
import { InvalidArgumentError } from 'nestjs-artery';
import {
  Column,
  DefaultNamingStrategy,
  Entity,
  EntitySchema,
  In,
  IsNull,
  JoinColumn,
  JsonContains,
  ManyToOne,
  MoreThan,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  RelationId,
  VirtualColumn,
} from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { useCrud } from './start-crud.js';

class SnakeCase extends DefaultNamingStrategy {
  override columnName(property: string, given: string | undefined, prefixes: string[]): string {
    return [...prefixes, given ?? property].join('_').replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

class Money {
  constructor(readonly cents: number) {}
}
const money = {
  to: (value: Money | null) => value && value.cents,
  from: (cents: number | null) => cents && new Money(cents),
};

class Geo {
  @Column('int', { nullable: true }) lat!: number | null;
}

class Address {
  @Column('varchar', { nullable: true }) cityName!: string | null;
  @Column(() => Geo) geo!: Geo;
}

@Entity()
class Shop {
  @PrimaryGeneratedColumn('uuid') id!: string;
  @Column('varchar') shopName = 'unnamed';
  @Column(() => Address) address!: Address;
  @Column('int', { nullable: true, transformer: money }) rent!: Money | null;
  @Column({ type: 'varchar', select: false, default: '' }) secret!: string;
  @Column({ type: 'int', insert: false, default: 1 }) visits!: number;
  @Column({ type: 'varchar', update: false, default: 'nobody' }) founder!: string;
  @Column({ type: 'int', nullable: true, asExpression: 'visits * 2', generatedType: 'STORED' }) steps!: number;
}

@Entity({ orderBy: { fullName: 'DESC' } })
class Clerk {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') fullName!: string;
  @ManyToOne(() => Clerk, { nullable: true, onDelete: 'SET NULL' }) boss!: Clerk | null;
  @RelationId((clerk: Clerk) => clerk.boss) bossId!: number | null;
  @ManyToOne(() => Shop, { lazy: true, nullable: true }) shop!: Promise<Shop | null>;
  @VirtualColumn('int', { query: (alias) => `select count(*) from clerk where clerk.boss_id = ${alias}.id` })
  reports!: number;
}

@Entity()
class Shelf {
  @PrimaryColumn('int') aisle!: number;
  @PrimaryColumn('varchar', { length: 10 }) label!: string;
  @Column('int', { default: 0 }) width!: number;
}

@Entity()
class Box {
  @PrimaryColumn('bigint') id!: string;
  @Column('int') aisle!: number;
  @ManyToOne(() => Shelf, { nullable: true })
  @JoinColumn([
    { name: 'aisle', referencedColumnName: 'aisle' },
    { name: 'shelf_label', referencedColumnName: 'label' },
  ])
  shelf!: Shelf | null;
}

const PointSchema = new EntitySchema<any>({ name: 'Point', columns: { x: { type: 'int', nullable: true } } });

const sampleSchema = (kind: string) =>
  new EntitySchema<any>({
    name: 'Sample',
    schema: kind === 'postgres' ? 'lab' : undefined,
    columns: {
      id: { type: 'int', primary: true, generated: true },
      order: { type: 'varchar', nullable: true },
      flag: { type: Boolean, nullable: true },
      day: { type: 'date', nullable: true },
      at: { type: Date, precision: kind === 'sqlite' ? undefined : 3, nullable: true },
      bytes: { type: kind === 'postgres' ? 'bytea' : 'blob', nullable: true },
      doc: { type: 'json', nullable: true },
      simple: { type: 'simple-json', nullable: true },
      words: { type: 'simple-array', nullable: true },
      size: { type: 'simple-enum', enum: ['s', 'm'], nullable: true },
      price: { type: 'int', nullable: true, transformer: money },
      ...(kind === 'postgres' && {
        tags: { type: 'text', array: true, nullable: true },
        flags: { type: 'boolean', array: true, nullable: true },
        docs: { type: 'jsonb', array: true, nullable: true },
        span: { type: 'interval', nullable: true },
      }),
    },
    embeddeds: { point: { schema: PointSchema, prefix: 'point' } },
  });

describeEachDatabase('what the columns of an entity declare', (target) => {
  const Sample = sampleSchema(target.kind);
  const app = useCrud(target, [Shop, Clerk, Shelf, Box, Sample], {
    setup: target.kind === 'postgres' ? ['create schema lab'] : [],
    typeorm: { namingStrategy: new SnakeCase() },
  });

  describe('on a decorated class', () => {
    const given = { shopName: 'A', address: { cityName: 'Oslo', geo: { lat: 59 } }, rent: new Money(500) };

    it('stores embedded objects, transformed values and a generated uuid as TypeORM reads them', async () => {
      const stored = [await app.crud(Shop).insert(given), ...(await app.crud(Shop).insertMany([given, given]))];
      for (const shop of stored) {
        expect(shop).toEqual({
          ...given,
          id: expect.stringMatching(/^[\da-f-]{36}$/),
          visits: 1,
          founder: 'nobody',
          steps: 2,
        });
        expect(shop).toStrictEqual(await app.dataSource.manager.findOneBy(Shop, { id: shop.id }));
      }
      expect(await app.outside('select shop_name, address_geo_lat, rent from shop limit 1')).toEqual([
        { shop_name: 'A', address_geo_lat: 59, rent: 500 },
      ]);
    });

    it('filters and sorts by them, and leaves an operator as it was', async () => {
      const shops = app.crud(Shop);
      const [a, b] = await shops.insertMany([given, { address: { geo: { lat: 60 } }, rent: new Money(900) }]);
      const dear = { rent: MoreThan(new Money(500)) };
      expect([await shops.find(dear), await shops.find(dear)]).toEqual([[b], [b]]);
      expect(await shops.find({ address: { geo: { lat: 59 } }, rent: In([new Money(500)]) })).toEqual([a]);
      expect(await shops.find({ address: { cityName: IsNull() } })).toEqual([b]);
      expect(await shops.find({}, { sort: '-address.geo.lat' })).toEqual([b, a]);
      expect((await shops.findPage({}, { sort: '-address.geo.lat' })).items).toEqual([b, a]);
    });

    it('changes part of an embedded object, or clears all of it', async () => {
      const { id } = await app.crud(Shop).insert(given);
      const moved = await app.crud(Shop).update({ id, address: { geo: { lat: 1 } } });
      expect(moved.address).toEqual({ cityName: 'Oslo', geo: { lat: 1 } });
      await app.crud(Shop).updateWhere({ id }, { address: null as any, rent: null });
      expect(await app.crud(Shop).find({ address: null })).toMatchObject([
        { address: { cityName: null, geo: { lat: null } }, rent: null },
      ]);
    });

    it('honours select, insert and update: false, and never writes a computed column', async () => {
      const shops = app.crud(Shop);
      const shop = await shops.insert({ secret: 's', visits: 5, founder: 'Ann', steps: 99 });
      expect([shop.secret, shop.visits, shop.founder, shop.steps]).toEqual([undefined, 1, 'Ann', 2]);
      expect(await shops.update({ ...shop, visits: 5, founder: 'Bob' })).toEqual({ ...shop, visits: 5, steps: 10 });
      await shops.updateWhere({ secret: 's' }, { visits: 6, founder: 'Bob' });
      expect(await shops.upsert([{ ...shop, founder: 'Bob' }])).toEqual([{ ...shop, visits: 6, steps: 12 }]);
      expect(await shops.count({ secret: 's' })).toBe(1);
      await expect(shops.find({}, { sort: 'secret' })).rejects.toThrow(InvalidArgumentError);
    });

    it("takes a property's initializer for a new row, and never for a stored one", async () => {
      const shops = app.crud(Shop);
      expect(await shops.insert({})).toMatchObject({ shopName: 'unnamed' });
      expect(await shops.upsert([{}])).toMatchObject([{ shopName: 'unnamed' }]);
      const { id } = await shops.insert(given);
      await shops.update({ id, visits: 2 });
      await shops.updateWhere({ id }, { visits: 3 });
      expect(await shops.upsert([{ id, rent: null }])).toMatchObject([{ shopName: 'A', visits: 3, rent: null }]);
    });

    it('serves a foreign key that has only a relation, its @RelationId, a virtual column and orderBy', async () => {
      const clerks = app.crud(Clerk);
      const ann = await clerks.insert({ fullName: 'Ann' });
      expect(ann).toEqual({ id: ann.id, fullName: 'Ann', boss: null, bossId: null, reports: 0 });
      const [bob, cy] = await clerks.insertMany([
        { fullName: 'Bob', boss: ann },
        { fullName: 'Cy', bossId: ann.id },
      ]);
      expect([bob.boss, cy.boss, bob.bossId]).toEqual([{ id: ann.id }, { id: ann.id }, ann.id]);
      expect(await clerks.find({ boss: { id: ann.id } })).toEqual([cy, bob]);
      expect(await clerks.find({ boss: null, reports: 2 })).toEqual([{ ...ann, reports: 2 }]);
      expect((await clerks.findPage({ bossId: ann.id })).items).toEqual([cy, bob]);
      expect((await clerks.scroll({}, { sort: '-reports,boss.id,shop.id', size: 2 })).items[1]).toEqual(bob);
      expect(await clerks.update({ id: cy.id, boss: null })).toMatchObject({ boss: null, bossId: null });
      expect(await clerks.update(ann)).toMatchObject({ reports: 1 });
      await expect(clerks.deleteWhere({ reports: 0 })).rejects.toThrow(/virtual column/);
    });

    it('writes a lazy relation that was given, and does not load one that was not', async () => {
      const shop = await app.crud(Shop).insert(given);
      const clerk = Object.assign(new Clerk(), { fullName: 'Ann', shop: Promise.resolve(shop) });
      const stored = await app.crud(Clerk).insertMany([clerk, { fullName: 'Bob', shop: { id: shop.id } as any }]);
      await app.crud(Clerk).update(stored[0]);
      expect(await app.crud(Clerk).count({ shop: { id: shop.id } })).toBe(2);
      expect(await stored[0].shop).toEqual(shop);
    });

    it('takes a composite key as an object', async () => {
      const shelves = app.crud(Shelf);
      const [a] = await shelves.insertMany([
        { aisle: 1, label: 'a' },
        { aisle: 1, label: 'b' },
      ]);
      expect(await shelves.findById({ aisle: 1, label: 'a' })).toEqual(a);
      expect(await shelves.update({ ...a, width: 3 })).toEqual({ aisle: 1, label: 'a', width: 3 });
      await expect(shelves.findById(1)).rejects.toThrow(/composite key. Pass an object with aisle, label/);
      await expect(shelves.deleteById({ aisle: 1 })).rejects.toThrow(/Shelf.label is needed/);
      expect([await shelves.deleteById(a), await shelves.count()]).toEqual([1, 1]);
    });

    it('sets and clears a composite foreign key that shares a column, and tells 64-bit keys apart', async () => {
      const shelf = await app.crud(Shelf).insert({ aisle: 4, label: 'a' });
      const [one, other] = ['9007199254740992', '9007199254740993'];
      await app.crud(Box).insertMany([one, other].map((id) => ({ id, shelf })));
      expect(await app.crud(Box).updateWhere({ id: In([other, '1']) }, { shelf: null })).toBe(1);
      expect(await app.crud(Box).count({ id: other, shelf: null, aisle: 4 })).toBe(1);
      expect(await app.crud(Box).count({ id: one, shelf: { aisle: 4, label: 'a' } })).toBe(1);
    });
  });

  describe('on an EntitySchema', () => {
    const given = {
      order: 'o',
      flag: true,
      day: '2024-03-01',
      at: new Date('2024-03-01T10:20:30.456Z'),
      bytes: Buffer.from([0, 92, 255]),
      doc: [],
      simple: { a: [1] },
      words: ['a', 'b'],
      size: 'm',
      price: new Money(3),
    };

    it('stores and matches each type, alone and in bulk', async () => {
      const samples = app.crud(Sample);
      const full = { ...given, point: { x: 2 } };
      const stored = [await samples.insert(full), ...(await samples.insertMany([full, full]))];
      expect(stored).toMatchObject([full, full, full]);
      expect(stored).toEqual(await app.dataSource.manager.find(Sample, { order: { id: 'ASC' } }));
      expect(await samples.update(stored[0])).toEqual(stored[0]);
      expect(await samples.upsert(stored)).toEqual(stored);
      await samples.insert({ flag: false, doc: { a: 1 } });
      for (const [property, value] of Object.entries(given)) {
        expect([property, await samples.count({ [property]: value })]).toEqual([property, 3]);
        expect([property, await samples.count({ [property]: In([value]) })]).toEqual([property, 3]);
      }
      expect(await samples.deleteWhere({ doc: { a: 1 } })).toBe(1);
    });

    it('reads the text of a boolean and a date for what it says', async () => {
      const stored = await app.crud(Sample).insert({ flag: 'true', at: given.at.toISOString() });
      expect([stored.flag, stored.at]).toEqual([true, given.at]);
    });

    it.each<[object, RegExp]>([
      [{ flag: 'maybe' }, /Sample.flag takes true or false/],
      [{ at: 'soon' }, /Sample.at takes a date/],
      [{ day: new Date(NaN) }, /Sample.day takes a date/],
      [{ size: { a: 1 } }, /Sample.size takes a single value/],
      [{ words: ['a,b'] }, /commas/],
      [{ point: 1 }, /Sample.point takes an object/],
      [{ point: { y: 1 } }, /Sample.point has no property "y"/],
    ])('refuses %j', async (sample, message) => {
      await expect(app.crud(Sample).insert(sample)).rejects.toThrow(message);
    });

    it('looks into JSON, or says that the database cannot', async () => {
      await app.crud(Sample).insertMany([{ doc: { a: 1, b: 2 } }, { doc: { a: 2 } }]);
      const counted = app.crud(Sample).count({ doc: JsonContains({ a: 1 }) });
      if (target.kind === 'sqlite') await expect(counted).rejects.toThrow(/SQLite has no operator for JsonContains/);
      else expect(await counted).toBe(1);
    });

    if (target.kind !== 'postgres') return;

    it('stores arrays and intervals', async () => {
      const arrays = { tags: ['a', null, 'b,"'], flags: [true, false], docs: [{ a: 1 }, 'text', [1]] };
      const [stored, empty] = await app.crud(Sample).insertMany([{ ...arrays, span: '2 days' }, { tags: [] }]);
      expect([stored, empty]).toMatchObject([{ ...arrays, span: { days: 2 } }, { tags: [] }]);
      expect(await app.crud(Sample).update(stored)).toEqual(stored);
      expect(await app.crud(Sample).find({ tags: [] })).toEqual([empty]);
    });
  });
});
