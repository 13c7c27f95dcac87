import { expect, it } from '@jest/globals';
import { ArteryTenancy, TenantError } from 'nestjs-artery';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import { describeEachDatabase } from '../../support/index.js';
import { useCrud } from '../start-crud.js';

/** All tenants share it. */
@Entity('colour')
class Colour {
  @PrimaryColumn('int') id!: number;
  @ManyToMany(() => Cart, (cart) => cart.colours, { onDelete: 'CASCADE' }) carts?: Relation<Cart>[];
}

@Entity('cart')
class Cart {
  @PrimaryColumn('int', { name: 'tenant_id' }) tenantId!: number;
  @PrimaryColumn('int') id!: number;
  @OneToMany(() => Line, (line) => line.cart, { cascade: true }) lines?: Relation<Line>[];
  @ManyToMany(() => Colour, (colour) => colour.carts) @JoinTable({ name: 'cart_colour' }) colours?: Colour[];
}

@Entity('cart_line')
class Line {
  @PrimaryColumn('int', { name: 'tenant_id' }) tenantId!: number;
  @PrimaryColumn('int') id!: number;
  @Column('int') amount!: number;
  @ManyToOne(() => Cart, (cart) => cart.lines, { orphanedRowAction: 'delete' })
  @JoinColumn([
    { name: 'tenant_id', referencedColumnName: 'tenantId' },
    { name: 'cart_id', referencedColumnName: 'id' },
  ])
  cart?: Relation<Cart>;
}

describeEachDatabase('writing relations where the tenant is part of each key', (target) => {
  const app = useCrud(target, [Colour, Cart, Line], { artery: { tenancy: { property: 'tenantId' } } });
  const as = <Result>(tenant: number, work: () => Promise<Result>) => app.get(ArteryTenancy).run(tenant, work);
  const lines = (...amounts: number[]) => amounts.map((amount, at) => ({ id: at + 1, amount }));
  const read = () => app.crud(Cart).findOne({ id: 1 }, { relations: { lines: true, colours: true } });

  it("finds rows by the rest of their key, and leaves another tenant's rows and links alone", async () => {
    await app.crud(Colour).insert({ id: 1 });
    for (const tenant of [1, 2]) {
      await as(tenant, () => app.crud(Cart).insert({ id: 1, lines: lines(1, 2, 3), colours: [{ id: 1 }] }));
    }
    await as(2, () => app.crud(Cart).insert({ id: 2 }));
    const theirs = await as(2, read);

    await as(1, async () => {
      await app.crud(Cart).update({ id: 1, lines: lines(8, 9) }, { relations: { lines: true } });
      await app.crud(Colour).update({ id: 1, carts: [] }, { relations: { carts: true } });
      expect(await read()).toMatchObject({ lines: lines(8, 9), colours: [] });
      const [line] = await app.crud(Line).find();
      expect(await app.crud(Line).update(line)).toEqual(line);
      for (const cart of [{ id: 2 }, { tenantId: 2, id: 2 }]) {
        const link = app.crud(Colour).update({ id: 1, carts: [cart] }, { relations: { carts: 'add' } });
        await expect(link).rejects.toThrow(TenantError);
      }
      const foreign = app.crud(Cart).insert({ id: 3, lines: [{ tenantId: 2, id: 7, amount: 1 }] });
      await expect(foreign).rejects.toThrow(/tenant|another Cart/);
      expect(await app.crud(Cart).count()).toBe(1);
    });
    expect(await as(2, read)).toEqual(theirs);
  });
});
