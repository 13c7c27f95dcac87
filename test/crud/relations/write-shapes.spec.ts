import { beforeEach, expect, it } from '@jest/globals';
import { InvalidArgumentError, NotFoundError } from 'nestjs-artery';
import {
  AfterInsert,
  AfterUpdate,
  BeforeInsert,
  BeforeRemove,
  BeforeUpdate,
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  RelationId,
  TableInheritance,
} from 'typeorm';
import { describeEachDatabase } from '../../support/index.js';
import { useCrud } from '../start-crud.js';

const SAVE: ('insert' | 'update')[] = ['insert', 'update'];
const events: string[] = [];

@Entity('topic')
class Topic {
  @PrimaryColumn('varchar', { length: 40 }) name!: string;
  @ManyToMany(() => Topic, { cascade: SAVE }) @JoinTable({ name: 'see_also' }) seeAlso?: Relation<Topic>[];
}

@Entity('badge')
class Badge {
  @PrimaryColumn('bigint') id!: string;
  @Column('bigint', { nullable: true }) points!: string | number | null;
  @Column('simple-json', { nullable: true }) data!: unknown;
}

class Filing {
  @ManyToMany(() => Topic, { cascade: SAVE }) @JoinTable({ name: 'folder_topic' }) topics?: Topic[];
}

@Entity('folder')
class Folder {
  @PrimaryGeneratedColumn('uuid') id!: string;
  @Column('varchar', { length: 40 }) name!: string;
  @Column(() => Filing) filing!: Filing;
  @OneToMany(() => Paper, (paper) => paper.folder, { cascade: SAVE, lazy: true }) papers!: Promise<Paper[]>;
  @ManyToMany(() => Badge, { cascade: SAVE }) @JoinTable({ name: 'folder_badge' }) badges?: Badge[];
}

@Entity('paper')
@TableInheritance({ column: { type: 'varchar', name: 'kind', length: 20 } })
class Paper {
  @PrimaryGeneratedColumn() id: number = 0;
  @Column('varchar', { length: 40 }) title!: string;
  @ManyToOne(() => Folder, (folder) => folder.papers, { cascade: SAVE, lazy: true }) folder!: Promise<Folder | null>;
}

@ChildEntity()
class Letter extends Paper {
  @Column('varchar', { length: 40, nullable: true }) recipient!: string;
  @ManyToMany(() => Topic) @JoinTable({ name: 'letter_topic' }) topics?: Topic[];
}

@Entity('bill')
class Bill {
  @PrimaryGeneratedColumn() id!: number;
  @Column('int') total!: number;
  @OneToMany(() => Charge, (charge) => charge.bill, { cascade: SAVE }) charges?: Relation<Charge>[];

  @BeforeInsert() addUp() {
    this.total = this.charges!.reduce((sum, { amount }) => sum + amount, 0);
    this.charges!.forEach((charge, at) => (charge.place = at + 1));
  }
  @AfterInsert() announce() {
    events.push(`bill with ${this.charges!.filter(({ id }) => id).length} stored charges`);
  }
}

@Entity('charge')
class Charge {
  @PrimaryGeneratedColumn() id!: number;
  @Column('int') amount!: number;
  @Column('int', { default: 0 }) place!: number;
  @Column('int', { default: 0 }) tax!: number;
  @ManyToOne(() => Bill, (bill) => bill.charges, { orphanedRowAction: 'delete' }) bill?: Relation<Bill>;

  @BeforeInsert() @BeforeUpdate() addTax() {
    this.tax = this.amount / 10;
  }
  @AfterUpdate() updated() {
    events.push(`updated to ${this.amount}`);
  }
  @BeforeRemove() removed() {
    events.push(`removed ${this.amount}`);
  }
}

@Entity('box')
class Box {
  @PrimaryColumn('int') room!: number;
  @PrimaryColumn('varchar', { length: 40 }) code!: string;
  @OneToMany(() => Thing, (thing) => thing.box, { cascade: SAVE }) things?: Relation<Thing>[];
}

@Entity('thing')
class Thing {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @ManyToOne(() => Box, (box) => box.things, { nullable: false }) box?: Relation<Box>;
}

@Entity('land')
class Land {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 2, unique: true }) code!: string;
  @Column('varchar', { length: 40 }) name!: string;
  @OneToMany(() => Town, (town) => town.land, { cascade: SAVE }) towns?: Relation<Town>[];
}

@Entity('town')
class Town {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Land, (land) => land.towns, { cascade: SAVE })
  @JoinColumn({ name: 'land_code', referencedColumnName: 'code' })
  land?: Relation<Land> | null;
  @RelationId((town: Town) => town.land) landCode?: string;
  @OneToOne(() => Mayor, (mayor) => mayor.town, { cascade: SAVE }) mayor?: Relation<Mayor>;
  @OneToMany(() => Twinning, (twinning) => twinning.town, { cascade: SAVE }) twinnings?: Relation<Twinning>[];
}

@Entity('mayor')
class Mayor {
  @PrimaryColumn('int') townId!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @OneToOne(() => Town, (town) => town.mayor) @JoinColumn({ name: 'townId' }) town?: Relation<Town>;
}

@Entity('twinning')
class Twinning {
  @PrimaryColumn('int') townId!: number;
  @PrimaryColumn('int') landId!: number;
  @Column('int') since!: number;
  @ManyToOne(() => Town, (town) => town.twinnings, { orphanedRowAction: 'delete' }) town?: Relation<Town>;
  @ManyToOne(() => Land, { cascade: SAVE }) land?: Relation<Land>;
}

describeEachDatabase('writing the relations of any entity', (target) => {
  const app = useCrud(target, [
    Topic,
    Badge,
    Folder,
    Paper,
    Letter,
    Bill,
    Charge,
    Box,
    Thing,
    Land,
    Town,
    Mayor,
    Twinning,
  ]);
  const letter = (title: string, more = {}) => Object.assign(new Letter(), { title, recipient: 'Ann', ...more });
  beforeEach(() => void events.splice(0));

  it('stores lazy relations, subclasses, and instances whose key starts at 0', async () => {
    await app.crud(Topic).insert({ name: 'tax' });
    const papers = [letter('L', { topics: [{ name: 'tax' }] }), Object.assign(new Paper(), { title: 'P' })];
    const folder = await app.crud(Folder).insert({ name: 'F', papers: Promise.resolve(papers) as never });
    const stored = await folder.papers;
    expect(stored.map((paper) => [paper.constructor, paper.title])).toEqual([
      [Letter, 'L'],
      [Paper, 'P'],
    ]);
    expect(stored[0]).toMatchObject({ recipient: 'Ann', topics: [{ name: 'tax' }] });

    (stored[0] as Letter).recipient = 'Bo';
    folder.papers = Promise.resolve([stored[0], letter('M')]);
    await app.crud(Folder).update(folder, { relations: { papers: true } });
    const rows = await app.crud(Paper).find({}, { relations: { folder: true } });
    expect(await Promise.all(rows.map(async (row) => (await row.folder)?.name))).toEqual(['F', undefined, 'F']);
    expect(rows[0]).toMatchObject({ recipient: 'Bo' });

    const own = await app.crud(Letter).insert(letter('N', { folder: Promise.resolve({ name: 'G' }) }));
    expect((await own.folder)?.name).toBe('G');
  });

  it('writes a relation of an embedded object, and a row that is all key', async () => {
    const topics = (...given: string[]) => ({ topics: given.map((name) => ({ name })) });
    const { id, filing } = await app.crud(Folder).insert({ name: 'F', filing: topics('a', 'b') });
    expect(filing).toEqual(topics('a', 'b'));
    const relations = { filing: { topics: true } };
    expect((await app.crud(Folder).update({ id, filing: topics('b', 'c') }, { relations })).filing).toEqual(
      topics('b', 'c'),
    );
  });

  it('links two rows of one table to each other, new or from two calls at once', async () => {
    const topics = app.crud(Topic);
    const [a, b] = [{ name: 'a' }, { name: 'b' }] as Topic[];
    [a.seeAlso, b.seeAlso] = [[b], [a]];
    expect(await topics.insert(a)).toEqual({ name: 'a', seeAlso: [{ name: 'b', seeAlso: [{ name: 'a' }] }] });
    const link = (name: string, other: string) =>
      topics.update({ name, seeAlso: [{ name: other }] }, { relations: { seeAlso: 'add' } });
    for (const [one, other] of ['cd', 'ef', 'gh']) {
      await topics.insertMany([{ name: one }, { name: other }]);
      await Promise.all([link(one, other), link(other, one), link(one, other)]);
    }
    expect(await app.dataSource.query('select * from see_also')).toHaveLength(8);
  });

  it('lets the database say which keys are equal', async () => {
    const { id } = await app.crud(Folder).insert({ name: 'F', filing: { topics: [{ name: 'a' }, { name: 'b' }] } });
    const changes = {
      id: target.family === 'sqlite' ? id : id.toUpperCase(),
      filing: { topics: [{ name: 'A' }, { name: 'b' }] },
    };
    const { filing } = await app.crud(Folder).update(changes, { relations: { filing: { topics: true } } });
    const ignoresCase = target.family === 'mysql';
    expect(filing.topics!.map(({ name }) => name)).toEqual([ignoresCase ? 'a' : 'A', 'b']);
    expect(await app.crud(Topic).count()).toBe(ignoresCase ? 2 : 3);
  });

  it('keeps 64-bit keys and values exact, and gives each row its own values', async () => {
    const [one, two, three] = ['9007199254740993', '9007199254740992', '3'];
    const { id } = await app
      .crud(Folder)
      .insert({ name: 'F', badges: [one, two, three].map((key) => ({ id: key, points: 0 })) });
    const badges = [
      { id: three, points: 7, data: { a: 1 } },
      { id: two, points: one, data: ['b'] },
      { id: one, points: '9007199254740995', data: 'c' },
    ];
    const after = await app.crud(Folder).update({ id, badges }, { relations: { badges: true } });
    const plain = (rows: Badge[]) => rows.map((row) => [String(row.id), String(row.points), row.data]);
    expect(plain(after.badges!)).toEqual(plain(badges));
    const left = await app.crud(Folder).update({ id, badges: [{ id: one }] }, { relations: { badges: 'remove' } });
    expect(left.badges!.map((badge) => String(badge.id))).toEqual([three, two]);
  });

  it("runs each row's listeners, and those of the parent with its children", async () => {
    const charges = [{ amount: 10 }, { amount: 20 }, { amount: 30 }];
    const bill = await app.crud(Bill).insert({ charges });
    expect(charges[0]).toEqual({ amount: 10 });
    expect(bill).toMatchObject({ total: 60, charges: [1, 2, 3].map((place) => ({ place, tax: place })) });
    const [first, second] = bill.charges!;
    const after = await app
      .crud(Bill)
      .update({ id: bill.id, charges: [first, { ...second, amount: 50 }] }, { relations: { charges: true } });
    expect(after.charges!.map(({ tax }) => tax)).toEqual([1, 5]);
    expect(events).toEqual(['bill with 3 stored charges', 'removed 30', 'updated to 50']);
  });

  it('follows a composite foreign key, and does not delete an orphan that it cannot nullify', async () => {
    const [box] = await app
      .crud(Box)
      .insertMany(['a', 'b'].map((code) => ({ room: 1, code, things: [{ name: code }] })));
    const key = { room: 1, code: 'a' };
    const write = (things: object[], mode: true | 'add') =>
      app.crud(Box).update({ ...key, things }, { relations: { things: mode } });
    expect((await write([{ name: 'c' }], 'add')).things).toMatchObject([
      { name: 'a', box: key },
      { name: 'c', box: key },
    ]);
    const refused = write(box.things!, true);
    await expect(refused).rejects.toThrow(InvalidArgumentError);
    await expect(refused).rejects.toThrow(/orphanedRowAction: 'delete' on Thing.box/);
    await expect(write([{ id: 9999 }], 'add')).rejects.toThrow(NotFoundError);
    expect(await app.crud(Thing).count()).toBe(3);
  });

  it('follows a foreign key to a column that is not the primary key', async () => {
    const land = await app.crud(Land).insert({ code: 'fr', name: 'France', towns: [{}, {}] });
    expect(land.towns!.map(({ landCode }) => landCode)).toEqual(['fr', 'fr']);
    await app.crud(Town).insertMany(['fr', 'it', 'it'].map((code) => ({ land: { code, name: 'Given' } })));
    expect((await app.crud(Land).find()).map(({ name }) => name)).toEqual(['France', 'Given']);
    await app.crud(Land).update({ id: land.id, towns: land.towns!.slice(1) }, { relations: { towns: true } });
    expect((await app.crud(Town).find()).map(({ landCode }) => landCode ?? null)).toEqual([
      null,
      'fr',
      null,
      'it',
      'it',
    ]);
  });

  it('writes rows whose primary key is made of foreign keys', async () => {
    const [france, italy] = await app.crud(Land).insertMany(['fr', 'it'].map((code) => ({ code, name: 'N' })));
    const twinnings = [france, italy, { code: 'es', name: 'N' }].map((land) => ({ land, since: 1 }));
    const { id } = await app.crud(Town).insert({ mayor: { name: 'Ann' }, twinnings });
    const changes = { id, mayor: { name: 'Bo' }, twinnings: [{ land: { id: italy.id }, since: 2 }] };
    expect(await app.crud(Town).update(changes, { relations: { mayor: true, twinnings: true } })).toMatchObject({
      mayor: { townId: id, name: 'Bo' },
      twinnings: [{ townId: id, landId: italy.id, since: 2 }],
    });
    expect(await app.crud(Land).count()).toBe(3);
  });

  it('gives new rows in the order given, whichever columns each leaves out', async () => {
    const badges = Array.from({ length: 50 }, (_, at) => ({
      id: String((at * 37) % 50),
      points: at % 2 ? at : undefined,
    }));
    const stored = await app.crud(Badge).insertMany(badges);
    expect(stored.map(({ id, points }) => [String(id), Number(points)])).toEqual(
      badges.map(({ id, points }) => [id, points ?? 0]),
    );
  });
});
