import { AsyncLocalStorage } from 'node:async_hooks';
import { beforeAll, expect, it } from '@jest/globals';
import { MappingError, sql } from 'nestjs-artery';
import {
  AfterLoad,
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { collect } from '../support/collect.js';
import { useLibrary } from '../support/library.fixture.js';

const currency = new AsyncLocalStorage<string>();

class Size {
  @Column('int', { nullable: true }) width!: number | null;
  @Column('int', { nullable: true }) height!: number | null;
}

@Entity('shop')
class Shop {
  @PrimaryColumn('int', { name: 'shop_no' }) id!: number;
  @Column('varchar', { name: 'label' }) name!: string;
  @OneToMany(() => Ware, (ware) => ware.shop) wares!: any[];
}

@Entity('ware')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Ware {
  @PrimaryColumn('int') id!: number;
  @Column({ type: Boolean, name: 'on_sale' }) onSale!: boolean;
  @Column('date') since!: string;
  @Column('simple-json') tags!: string[];
  @Column('int', {
    nullable: true,
    transformer: { to: (price) => price, from: (cents) => `${cents ?? 'no'} ${currency.getStore() ?? 'cents'}` },
  })
  price!: any;
  @Column(() => Size) size!: Size;
  @ManyToOne(() => Shop, { nullable: true }) @JoinColumn({ name: 'shop_no' }) shop?: any;
  loads?: number;

  @AfterLoad()
  countLoad() {
    this.loads = (this.loads ?? 0) + 1;
  }
}

@ChildEntity('lamp')
class Lamp extends Ware {
  @Column('int', { nullable: true }) watts!: number;
}

@ChildEntity('desk')
class Desk extends Ware {
  @Column('int', { nullable: true }) drawers!: number;
}

const Note = new EntitySchema<any>({
  name: 'note',
  columns: { id: { type: Number, primary: true }, text: { type: String, name: 'body' } },
});

describeEachDatabase('rows of an entity', (target) => {
  const library = useLibrary(target, { entities: [Shop, Ware, Lamp, Desk, Note], synchronize: true });
  const WARES = sql`select * from ware order by id`;

  beforeAll(async () => {
    const { manager } = library.dataSource;
    const shared = { onSale: true, since: '2024-03-01', tags: ['a'], size: { width: 1, height: null } };
    await manager.save(Shop, { id: 7, name: 'Corner' });
    await manager.save(Lamp, { ...shared, id: 1, price: 250, watts: 40, shop: { id: 7 } });
    await manager.save(Desk, { ...shared, id: 2, price: null, drawers: 3, onSale: false });
    await manager.save(Note, { id: 1, text: 'hello' });
  });

  it('are what TypeORM gives: class, names, types, transformers, embedded objects and listeners', async () => {
    const expected = await library.dataSource.manager.find(Ware, { order: { id: 'ASC' } });
    Object.assign(expected[0], { shop: { id: 7 } });
    Object.assign(expected[1], { shop: null });
    const wares = await library.queries.rows<Ware>(WARES, { as: Ware });
    expect(wares).toStrictEqual(expected);
    expect(wares).toMatchObject([
      { watts: 40, price: '250 cents', loads: 1 },
      { drawers: 3, price: 'no cents', onSale: false },
    ]);
    expect(await collect(library.queries.stream(WARES, { as: Ware }))).toStrictEqual(expected);
    expect((await library.queries.page(WARES, {}, { as: Ware })).items).toStrictEqual(expected);
  });

  it("run a transformer in the caller's async context", async () => {
    const priceIn = (name: string) => currency.run(name, () => library.queries.rows<Ware>(WARES, { as: Ware }));
    const results = await Promise.all(['euro', 'yen'].map(priceIn));
    expect(results.map(([lamp]) => lamp.price)).toEqual(['250 euro', '250 yen']);
  });

  it('take an alias that is a property, and camel-case other columns', async () => {
    const shop = await library.queries.one(
      sql`select count(*) as id, max(label) as name, count(*) as ware_count from shop`,
      { as: Shop },
    );
    expect(shop).toBeInstanceOf(Shop);
    expect(shop).toEqual({ id: 1, name: 'Corner', wareCount: 1 });
  });

  it('fill relations with their entities', async () => {
    const shop = await library.queries.one<Shop>(
      sql`select s.*, w.id as "wares[].id", w.kind as "wares[].kind", w.price as "wares[].price" from shop s, ware w order by w.id`,
      { as: Shop },
    );
    expect(shop!.wares.map((ware) => [ware.constructor, ware.price, ware.loads])).toEqual([
      [Lamp, '250 cents', 1],
      [Desk, 'no cents', 1],
    ]);

    const wares = await library.queries.rows<Ware>(
      sql`select w.*, s.shop_no as "shop.id", s.label as "shop.label" from ware w left join shop s on s.shop_no = w.shop_no order by w.id`,
      { as: Ware },
    );
    expect(wares.map((ware) => ware.shop)).toStrictEqual([Object.assign(new Shop(), { id: 7, name: 'Corner' }), null]);
  });

  it('give a value as its property would have it', async () => {
    expect(await library.queries.value(sql`select price from ware where id = 1`, { as: Ware })).toBe('250 cents');
  });

  it('work for an EntitySchema, any class, and Object', async () => {
    class Line {
      #seen = true;
      get seen() {
        return this.#seen;
      }
    }
    const note = sql`select * from note`;
    expect(await library.queries.one(note, { as: Note })).toEqual({ id: 1, text: 'hello' });
    expect(await library.queries.one(note, { as: Object })).toEqual({ id: 1, body: 'hello' });
    expect(await library.queries.one(note, { as: Line })).toMatchObject({ id: 1, body: 'hello', seen: true });
    await expect(library.queries.one(sql`select 1 as seen`, { as: Line })).rejects.toThrow(/getter and no setter/);
  });

  it('never round an integer', async () => {
    await expect(library.queries.one(sql`select 9007199254740993 as id`, { as: Note })).rejects.toThrow(MappingError);
    await expect(library.queries.one(sql`select 9007199254740993 as id`)).rejects.toThrow(MappingError);
  });

  it('follow options that the caller changes between calls', async () => {
    const options: any = { as: Note };
    expect(await library.queries.one(sql`select body from note`, options)).toEqual({ text: 'hello' });
    delete options.as;
    expect(await library.queries.one(sql`select body from note`, options)).toEqual({ body: 'hello' });
  });
});
