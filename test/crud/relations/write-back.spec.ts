import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ArteryResource, CrudResource } from 'nestjs-artery';
import {
  AfterLoad,
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { describeEachDatabase } from '../../support/index.js';
import { startCrud, useCrud } from '../start-crud.js';

@Entity('band')
class Band {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
  @DeleteDateColumn() deletedAt?: Date | null;

  @AfterLoad() check(): void {
    if (this.name === 'unreadable') throw new Error('The listener failed.');
  }
}

@Entity('studio')
class Studio {
  @PrimaryColumn('int') city!: number;
  @PrimaryColumn('int') door!: number;
  @DeleteDateColumn() deletedAt?: Date | null;
}

@Entity('shelf')
class Shelf {
  @PrimaryColumn('int') id!: number;
  @OneToMany(() => Disc, (disc) => disc.shelf, { cascade: true }) discs?: Disc[];
}

@Entity('disc')
class Disc {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { unique: true }) slug!: string;
  @Column('varchar') title!: string;
  @ManyToOne(() => Band, { eager: true, cascade: ['update'] }) @JoinColumn({ name: 'band_id' }) band?: Band | null;
  @ManyToOne(() => Band, { nullable: false }) @JoinColumn({ name: 'owner_id' }) owner?: Band | null;
  @Column('int', { nullable: true }) city?: number | null;
  @Column('int', { nullable: true }) door?: number | null;
  @ManyToOne(() => Studio)
  @JoinColumn([
    { name: 'city', referencedColumnName: 'city' },
    { name: 'door', referencedColumnName: 'door' },
  ])
  studio?: Studio | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.discs) shelf?: Relation<Shelf>;
  @ManyToOne(() => Shelf, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'former_id' })
  former?: Relation<Shelf> | null;
}

@ArteryResource({ entity: Disc, eager: true })
class EagerDiscs extends CrudResource<Disc> {}

@ArteryResource({ entity: Shelf, eager: true })
class EagerShelves extends CrudResource<Shelf> {}

describeEachDatabase('writing back an entity with relations', (target) => {
  const app = useCrud(target, [Band, Studio, Shelf, Disc], {
    resources: [EagerDiscs, EagerShelves],
    artery: { eager: false },
  });
  const discs = () => app.crud(Disc);
  const relations = { band: true, owner: true, studio: true, former: true } as const;
  const [LIVE, GONE] = [{ id: 1 }, { id: 2 }];
  const KEYS = { band: GONE, owner: GONE, city: 1, door: 2, former: { id: 99 } };
  const read = async () => (await discs().findById(1, { relations }))!;
  const spyOnWarnings = () => jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  let warn: ReturnType<typeof spyOnWarnings>;

  beforeEach(async () => {
    warn = spyOnWarnings();
    await app.crud(Band).insertMany([
      { ...LIVE, name: 'live' },
      { ...GONE, name: 'gone', deletedAt: new Date() },
    ]);
    await app.crud(Studio).insert({ city: 1, door: 2, deletedAt: new Date() });
    await app.crud(Shelf).insert({ id: 1 });
    await discs().insert({ id: 1, slug: 'one', title: 'old', shelf: { id: 1 }, ...KEYS });
  });
  afterEach(() => void jest.restoreAllMocks());

  describe('a null to-one whose row is hidden', () => {
    it('keeps its foreign key with one warning, which says how to clear it', async () => {
      expect(await read()).toMatchObject({ band: null, owner: null, studio: null, former: null });
      for (const title of ['a', 'b']) await discs().update({ id: 1, title, band: null });
      const warnings = warn.mock.calls.filter(([text]) => /null for Disc\.band.*band: null/.test(String(text)));
      expect(warnings).toHaveLength(1);
      expect((await discs().update({ id: 1, band: null })).band).toBeNull();
    });

    it.each<[string, (disc: Disc) => Promise<unknown>]>([
      ['a spread copy', (disc) => discs().update(disc)],
      ['a copy from JSON', (disc) => discs().update(JSON.parse(JSON.stringify(disc)) as Disc)],
      ['an update with withDeleted', (disc) => discs().update(disc, { withDeleted: true })],
      ['an upsert', (disc) => discs().upsert([disc])],
      ['an upsert by another key', (disc) => discs().upsert([{ ...disc, id: 7 }], ['slug'])],
      ['a related row', (disc) => app.crud(Shelf).update({ id: 1, discs: [disc] }, { relations: { discs: true } })],
    ])('keeps it in %s', async (_, write) => {
      await write({ ...(await read()), title: 'new' });
      expect(await discs().find()).toMatchObject([{ id: 1, title: 'new', ...KEYS }]);
    });

    it('keeps it in an upsert of the entity itself, where the column is NOT NULL', async () => {
      await discs().upsert([Object.assign(await read(), { title: 'new' })]);
      expect(await discs().find()).toMatchObject([{ title: 'new', ...KEYS }]);
    });

    it('keeps it among many rows, and clears the keys of visible rows', async () => {
      await read();
      const many = Array.from({ length: 260 }, (_, at) => ({ id: at + 2, slug: `s${at}`, title: 'T', owner: LIVE }));
      await discs().insertMany(many.map((disc) => ({ ...disc, band: disc.id === 259 ? GONE : LIVE })));
      await discs().upsert(many.map((disc) => ({ ...disc, band: null })));
      expect((await discs().find({ band: GONE }, { sort: 'id' })).map(({ id }) => id)).toEqual([1, 259]);
      expect(await discs().count({ band: LIVE })).toBe(0);
    });

    it('clears it in an app that has loaded no such relation', async () => {
      const other = await startCrud(target, [Band, Studio, Shelf, Disc]);
      try {
        await other.crud(Band).insert({ ...GONE, name: 'gone', deletedAt: new Date() });
        await other.crud(Disc).insert({ id: 1, slug: 'one', title: 'old', band: GONE, owner: GONE });
        await other.crud(Disc).update({ id: 1, title: 'new', band: null });
        expect(await other.outside('select title, band_id from disc')).toEqual([{ title: 'new', band_id: null }]);
      } finally {
        await other.close();
      }
    });

    it("clears it where the key's own column is null, and in updateWhere", async () => {
      await discs().update({ ...(await read()), city: null, door: null });
      await discs().updateWhere({ id: 1 }, { title: 'new', band: null });
      expect(await discs().findById(1)).toMatchObject({ band: null, city: null, door: null, owner: GONE });
    });
  });

  it('warns once of a to-one that cascades updates and is not written', async () => {
    const warnings = () => warn.mock.calls.filter(([text]) => /Disc\.band, and wrote.*band: true/.test(String(text)));
    await discs().update({ id: 1, band: LIVE });
    expect(warnings()).toHaveLength(0);
    for (const name of ['a', 'b']) await discs().update({ id: 1, band: { ...LIVE, name } });
    expect(warnings()).toHaveLength(1);
    expect(await app.crud(Band).findById(1)).toMatchObject({ name: 'live' });
  });

  describe('under the option eager', () => {
    const disc = { id: 2, slug: 'two', title: 'T', band: LIVE, owner: LIVE };

    it('a write gives what findById gives', async () => {
      const eager = app.get(EagerDiscs);
      const results = [
        await eager.insert(disc),
        await eager.update({ id: 2, title: 'T' }),
        ...(await eager.upsert([disc])),
      ];
      const found = await eager.findById(2);
      expect(found?.band?.name).toBe('live');
      expect(results).toEqual([found, found, found]);
      expect(await eager.insertMany([])).toEqual([]);
    });

    it('the related rows that it wrote have their eager relations', async () => {
      const shelf = await app.get(EagerShelves).insert({ id: 2, discs: [disc] });
      expect(shelf.discs).toMatchObject([{ band: { name: 'live' } }]);
    });

    it('a write whose relations fail to load stores nothing', async () => {
      await app.crud(Band).updateWhere(LIVE, { name: 'unreadable' });
      await expect(app.get(EagerDiscs).insert(disc)).rejects.toThrow('The listener failed.');
      expect(await discs().findById(2)).toBeNull();
    });
  });
});
