import { beforeEach, expect, it } from '@jest/globals';
import { QueryTemplate, sql } from 'nestjs-artery';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { useCrud } from '../crud/start-crud.js';
import { range } from '../support/collect.js';
import { describeEachDatabase } from '../support/index.js';

@Entity('buyer')
class Buyer {
  @PrimaryColumn('int') id!: number;
  @Column('text') name!: string;
  @Column({ type: 'simple-enum', enum: ['low', 'mid', 'high'], default: 'low' }) rank!: string;
}

@Entity('sale')
class Sale {
  @PrimaryColumn('int') id!: number;
  @Column('int') buyer!: number;
  @Column('varchar') name!: string;
}

describeEachDatabase('ties in paging', (target) => {
  const app = useCrud(target, [Buyer, Sale]);
  const scrolled = async (sort: string) => {
    const seen: Buyer[] = [];
    for (let after: string | null | undefined; after !== null && seen.length < 20;) {
      const step = await app.crud(Buyer).scroll({}, { sort, size: 2, after });
      seen.push(...step.items);
      after = step.next;
    }
    return seen.map(({ id }) => id);
  };

  beforeEach(async () => {
    const ranks = ['high', 'low', 'mid'];
    const buyers = range(5).map((id) => ({ id, name: `${'x'.repeat(1100)}${(id * 3) % 5}`, rank: ranks[id % 3] }));
    await app.crud(Buyer).insertMany(buyers);
  });

  it.each([
    ['a join', sql`select b.id, s.name from buyer b join sale s on s.buyer = b.id`],
    ['a list of tables', sql`select b.id, s.name from buyer b, sale s where s.buyer = b.id`],
    ['other columns', sql`select buyer as id, name, id as sale from sale`],
  ])("gives each row once where %s repeats the entity's key", async (_, statement) => {
    await app.crud(Sale).insertMany(range(200).map((id) => ({ id, buyer: 1 + ((id * 7) % 5), name: `s${id}` })));
    const names: string[] = [];
    for (const page of range(40)) {
      const { items } = await app
        .get(QueryTemplate)
        .page<Buyer>(statement, { page, size: 5, count: false }, { as: Buyer });
      names.push(...items.map(({ name }) => name));
    }
    expect(new Set(names).size).toBe(200);
  });

  it.each(['name', '-name'])('scrolls to each row once by %s, where long texts start alike', async (sort) => {
    expect((await scrolled(sort)).sort()).toEqual(range(5));
  });

  it.each(['rank', '-rank'])('scrolls by %s, an enum, in the order of find', async (sort) => {
    expect(await scrolled(sort)).toEqual((await app.crud(Buyer).find({}, { sort })).map(({ id }) => id));
  });
});
