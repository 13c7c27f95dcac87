import { expect, it } from '@jest/globals';
import { ArteryTransactions, DatabaseError, InvalidArgumentError, UniqueViolationError } from 'nestjs-artery';
import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { describeEachCrud, useCrud } from './start-crud.js';

@Entity('item')
class Item {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 20, unique: true }) code!: string;
  @Column('int', { default: 7 }) stock!: number;
  @Column('varchar', { length: 40, nullable: true, default: 'none' }) note!: string | null;
  @Column('int', { nullable: true, unique: true }) serial!: number | null;
}

@Entity('seat')
class Seat {
  @PrimaryColumn('varchar', { length: 5 }) hall!: string;
  @PrimaryColumn('int') place!: number;
  @Column('int', { default: 0 }) price!: number;
}

@Entity('ticket')
class Ticket {
  @PrimaryGeneratedColumn() id!: number;
}

const items = (length: number, prefix = 'c') =>
  Array.from({ length }, (_, at) => ({ code: `${prefix}${length - at}`, stock: at, note: `n${at}` }));
const content = ({ code, stock, note }: Partial<Item>) => `${code} ${stock} ${note}`;

describeEachCrud('writing many rows', (target) => {
  const app = useCrud(target, [Item, Seat, Ticket]);
  const inTransaction = <Result>(work: () => Promise<Result>) => app.get(ArteryTransactions).run(work);
  // Thousands of rows take seconds, so each test has the fewest that cross its limit. Other modes of a database send the
  // same statements, and cross none.
  const isMainMode = target.label === target.kind && !target.typeorm;
  const pastParameters = isMainMode ? { postgres: 11_000, mysql: 22_000, sqlite: 11_000 }[target.family] : 300;
  const pastOneStatement = isMainMode ? { postgres: 20_001, mysql: 1001, sqlite: 5001 }[target.family] : 300;

  it('inserts past the parameter limit, and gives each stored row in order', async () => {
    const given = items(pastParameters);
    const stored = await app.crud(Item).insertMany(given);
    expect(stored.map(content).join()).toBe(given.map(content).join());
    // It is much faster than the DELETE before the next test.
    if (target.family === 'mysql') await app.dataSource.query('truncate item');
  });

  it('inserts and upserts more rows than one statement takes, and gives each stored row in order', async () => {
    const given = items(pastOneStatement);
    const stored = await app.crud(Item).insertMany(given);
    expect(stored.map(content).join()).toBe(given.map(content).join());
    expect(JSON.stringify(await app.crud(Item).find())).toBe(JSON.stringify(stored));

    const changed = [{ code: 'new', stock: 1, note: null }, ...given.map((item) => ({ ...item, stock: -1 })).reverse()];
    const upserted = await inTransaction(() => app.crud(Item).upsert(changed, ['code']));
    expect(upserted.map(content).join()).toBe(changed.map(content).join());
    expect(upserted.slice(1).map(({ id }) => id)).toEqual(stored.map(({ id }) => id).reverse());
    expect(await app.crud(Item).count()).toBe(given.length + 1);
  });

  it('stores none when the last row is bad', async () => {
    const given = items(pastOneStatement);
    await expect(app.crud(Item).insertMany([...given, given[0]])).rejects.toThrow(UniqueViolationError);
    const bad = [...items(1100), { code: 'x', stock: null as any }];
    await expect(app.crud(Item).upsert(bad, ['code'])).rejects.toThrow(DatabaseError);
    expect(await app.crud(Item).count()).toBe(0);
  });

  it("belongs to the caller's transaction", async () => {
    const work = inTransaction(async () => {
      await app.crud(Item).insertMany(items(1100));
      expect(await app.crud(Item).count()).toBe(1100);
      throw new Error('undo');
    });
    await expect(work).rejects.toThrow('undo');
    const swallowing = inTransaction(async () => {
      await app
        .crud(Item)
        .insertMany([...items(1100), { code: 'c1' }])
        .catch(() => undefined);
    });
    await expect(swallowing).rejects.toThrow();
    expect(await app.crud(Item).count()).toBe(0);
  });

  it('sends nothing for an empty list', async () => {
    const work = async () => {
      expect([await app.crud(Item).insertMany([]), await app.crud(Item).upsert([])]).toEqual([[], []]);
    };
    expect(await app.sqlOf(work)).toEqual([]);
  });

  it('gives each row the defaults of the columns that it leaves out', async () => {
    const given = items(target.family === 'postgres' ? pastParameters : pastOneStatement).map((item, at) => ({
      ...item,
      ...[{ stock: undefined }, { note: undefined }, { note: null }][at % 3],
    }));
    const stored = await app.crud(Item).insertMany(given);
    const expected = given.map(({ code, stock = 7, note = 'none' }) => content({ code, stock, note }));
    expect(stored.map(content).join()).toBe(expected.join());
  });

  it('inserts rows that have nothing but defaults', async () => {
    const stored = [await app.crud(Ticket).insert({}), ...(await app.crud(Ticket).insertMany([{}, {}]))];
    expect(stored).toEqual(await app.crud(Ticket).find());
    expect(await app.crud(Ticket).upsert([stored[1]])).toEqual([stored[1]]);
  });

  it('keeps text that looks like an array or a null, and refuses text that is too long', async () => {
    const notes = ['NULL', '', '{a,b}', '"\\', " it's ", '😀'];
    const stored = await app.crud(Item).insertMany(notes.map((note, at) => ({ code: `c${at}`, note })));
    expect(stored.map(({ note }) => note)).toEqual(notes);
    if (target.kind === 'sqlite') return;
    await expect(app.crud(Item).insertMany([{ code: 'a' }, { code: 'b'.repeat(21) }])).rejects.toThrow(DatabaseError);
  });

  it('upserts only the columns that each row gives', async () => {
    const [a, b] = await app.crud(Item).insertMany(items(2));
    const stored = await app
      .crud(Item)
      .upsert([{ id: b.id, code: b.code, note: null }, { code: 'fresh' }, { id: a.id, code: 'renamed', stock: 9 }]);
    expect(stored).toEqual([
      { ...b, note: null },
      { id: expect.any(Number), code: 'fresh', stock: 7, note: 'none', serial: null },
      { ...a, code: 'renamed', stock: 9 },
    ]);
  });

  it('matches rows by a composite key', async () => {
    const seats = Array.from({ length: 600 }, (_, at) => ({ hall: at % 2 ? 'b' : 'a', place: 600 - at, price: at }));
    expect(await app.crud(Seat).insertMany(seats.slice(200))).toEqual(seats.slice(200));
    const dearer = seats.map((seat) => ({ ...seat, price: seat.price + 1 }));
    expect(await app.crud(Seat).upsert(dearer)).toEqual(dearer);
  });

  it('never updates a row that collides on another unique key', async () => {
    const first = await app.crud(Item).insert({ code: 'a', serial: 1 });
    const rows = [{ code: 'b' }, { code: 'c', serial: 1, stock: 99 }];
    await expect(app.crud(Item).upsert(rows, ['code'])).rejects.toThrow(UniqueViolationError);
    expect(await app.crud(Item).find()).toEqual([first]);
  });

  it('writes nothing when the conflict keys are not unique in the table', async () => {
    await app.crud(Item).insert({ code: 'a', stock: 1 });
    await expect(app.crud(Item).upsert([{ code: 'b', stock: 1 }], ['stock'])).rejects.toThrow(/unique/i);
    expect(await app.crud(Item).count()).toBe(1);
  });

  it.each<[Partial<Item>[], any, RegExp]>([
    [[{ code: 'a' }, { code: 'b' }, { code: 'a' }], ['code'], /Entities 1 and 3 have the same code/],
    [[{ code: 'a', serial: null }], ['serial'], /Entity 1 has no serial/],
    [[{ code: 'a' }], ['kode'], /"kode", which is no column/],
    [[{ code: 'a' }], [], /must be an array of property names/],
  ])('refuses to upsert %j by %j', async (rows, keys, message) => {
    const error = await app
      .crud(Item)
      .upsert(rows, keys)
      .catch((thrown) => thrown);
    expect([error instanceof InvalidArgumentError, error.message]).toEqual([true, expect.stringMatching(message)]);
  });

  it('gives each of several writers at once its own rows', async () => {
    if (target.family === 'mysql') await stepEveryConnectionBy3();
    const write = async (prefix: string) => {
      const given = items(150, prefix);
      const stored = [await app.crud(Item).insert(given[0]), ...(await app.crud(Item).insertMany(given.slice(1, 99)))];
      stored.push(...(await app.crud(Item).upsert(given.slice(99))));
      expect(stored.map(content)).toEqual(given.map(content));
      return stored;
    };
    let stored: Item[] = [];
    const sent = await app.sqlOf(async () => (stored = (await Promise.all([...'abcdefgh'].map(write))).flat()));
    expect(stored.toSorted((one, other) => one.id - other.id)).toEqual(await app.crud(Item).find());
    if (target.family !== 'mysql') return;
    expect(stored[2].id - stored[1].id).toBe(3);
    expect(sent.filter((sql) => /returning/i.test(sql))).toEqual([]);
  });

  async function stepEveryConnectionBy3() {
    const runners = Array.from({ length: 10 }, () => app.dataSource.createQueryRunner());
    await Promise.all(runners.map((runner) => runner.query('set auto_increment_increment = 3')));
    await Promise.all(runners.map((runner) => runner.release()));
  }

  if (target.kind === 'postgres') {
    it('inserts 10,000 rows with one statement that has one parameter a column', async () => {
      const sent = await app.sqlOf(() => app.crud(Item).insertMany(items(10_000)));
      expect(sent.map((sql) => sql.match(/\$\d+/g))).toEqual([['$1', '$2', '$3']]);
    });
  }

  if (target.family === 'mysql') {
    it('matches keys as the collation does, and sees a row that its snapshot lacks', async () => {
      const stored = await inTransaction(async () => {
        await app.crud(Item).count();
        await app.outside("insert into item (code) values ('abc')");
        return app.crud(Item).upsert([{ code: 'z' }, { code: 'ABC' }], ['code']);
      });
      expect(stored.map(({ code }) => code)).toEqual(['z', 'abc']);
    });
  }
});
