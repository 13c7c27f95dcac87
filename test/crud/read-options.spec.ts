import { beforeAll, describe, expect, it } from '@jest/globals';
import { ArteryTransactions, InvalidArgumentError, TooManyRowsError, TransactionError } from 'nestjs-artery';
import { Column, Entity, JoinColumn, ManyToOne, MoreThan, PrimaryColumn, RelationId, type Relation } from 'typeorm';
import { describeEachDatabase, describeOn, postgres } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { startCrud, useStarted } from './start-crud.js';

class Address {
  @Column('varchar', { nullable: true }) city!: string;
  @Column('varchar') country: string = 'unknown';
}

@Entity('team')
class Team {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
}

@Entity('member', { orderBy: { rank: 'DESC' } })
class Member {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
  @Column('int') rank!: number;
  @Column('varchar') role: string = 'user';
  @Column('varchar', { select: false }) hash!: string;
  @Column('simple-json', { nullable: true }) prefs!: object | null;
  @Column(() => Address) address!: Address;
  @ManyToOne(() => Team) @JoinColumn({ name: 'team_id' }) team?: Relation<Team> | null;
  @RelationId((member: Member) => member.team) teamId?: number;
}

async function all<Row>(rows: AsyncIterable<Row>): Promise<Row[]> {
  const list: Row[] = [];
  for await (const row of rows) list.push(row);
  return list;
}

const json = (value: unknown) => JSON.parse(JSON.stringify(value));

describeEachDatabase('the options of a read', (target) => {
  const app = useStarted(() => startCrud(target, [Team, Member]));
  const members = () => app.crud(Member);
  const inTransaction = <Result>(work: () => Promise<Result>) => app.get(ArteryTransactions).run(work);

  beforeAll(async () => {
    await app.crud(Team).insert({ id: 1, name: 'red' });
    await members().insertMany(
      ['Di', 'Cy', 'Bo', 'Al'].map((name, at) => ({
        id: at + 1,
        name,
        rank: 10 - at,
        role: 'admin',
        hash: `#${name}`,
        prefs: { at },
        address: { city: at < 2 ? 'Oslo' : 'Rome', country: 'EU' },
        team: at === 0 ? { id: 1 } : null,
      })),
    );
  });

  describe('offset', () => {
    it('skips rows in find and stream, with or without a limit', async () => {
      expect(ids(await members().find({}, { offset: 1 }))).toEqual([2, 3, 4]);
      expect(ids(await members().find({ id: MoreThan(1) }, { offset: 1, limit: 1, sort: 'name' }))).toEqual([3]);
      expect(ids(await all(members().stream({}, { offset: 3 })))).toEqual([4]);
      expect(await members().find({}, { offset: 9 })).toEqual([]);
    });

    it('skips rows in a page', async () => {
      expect(await members().findPage({}, { size: 1, offset: 1 })).toMatchObject({ items: [{ id: 2 }], total: 4 });
    });
  });

  describe('select', () => {
    it('reads the key and what it names, on every read', async () => {
      const [where, options] = [{ id: 2 }, { select: { name: true, hash: true, rank: false } }] as const;
      const rows = [
        await members().findById(2, options),
        await members().findOne(where, options),
        ...(await members().find(where, options)),
        ...(await all(members().stream(where, options))),
        ...(await members().findPage(where, {}, options)).items,
        ...(await members().scroll(where, {}, options)).items,
      ];
      expect(json(rows)).toEqual(Array(6).fill({ id: 2, name: 'Cy', hash: '#Cy' }));
      for (const row of rows) expect(row).toBeInstanceOf(Member);
    });

    it('sends no other column', async () => {
      const [text] = await app.sqlOf(() => members().findById(1, { select: { name: true } }));
      expect(text).toMatch(/^select .id., .name. from/);
    });

    it("leaves out an initializer's value, so that writing the row back keeps what is stored", async () => {
      const row = await members().findById(2, { select: { name: true, address: { city: true } } });
      expect(json(row)).toEqual({ id: 2, name: 'Cy', address: { city: 'Oslo' } });
      expect(await members().update(row!)).toMatchObject({ role: 'admin', address: { country: 'EU' } });
    });

    it('takes a whole embedded object, a foreign key, and a loaded relation', async () => {
      expect(json(await members().findById(1, { select: { address: true, team: true } }))).toEqual({
        id: 1,
        address: { city: 'Oslo', country: 'EU' },
        team: { id: 1 },
        teamId: 1,
      });
      const loaded = await members().findById(1, { select: { name: true }, relations: { team: true } });
      expect(json(loaded)).toEqual({ id: 1, name: 'Di', team: { id: 1, name: 'red' } });
    });

    it('pages and scrolls by a column that it leaves out', async () => {
      const options = { select: { rank: true }, sortable: ['name', 'address.city'] } as const;
      const page = await members().findPage({}, { sort: 'name', size: 2 }, options);
      expect(json(page.items)).toEqual([
        { id: 4, rank: 7 },
        { id: 3, rank: 8 },
      ]);
      const first = await members().scroll({}, { sort: '-address.city', size: 3 }, options);
      const second = await members().scroll({}, { sort: '-address.city', after: first.next }, options);
      expect(json([...first.items, ...second.items])).toEqual([3, 4, 1, 2].map((id) => ({ id, rank: 11 - id })));
    });
  });

  it('select goes together with a sort by a relation, and narrows the related rows', async () => {
    const options = { select: { team: { id: true } }, relations: { team: true }, sortable: ['team.name'] } as const;
    const { items } = await members().scroll({ rank: 10 }, { sort: 'team.name' }, options);
    expect(json(items)).toEqual([{ id: 1, team: { id: 1 } }]);
  });

  it('sort makes findOne give the first row', async () => {
    await expect(members().findOne({ role: 'admin' })).rejects.toThrow(TooManyRowsError);
    await expect(members().findOne({}, { sort: null as never })).rejects.toThrow(TooManyRowsError);
    expect(await members().findOne({ role: 'admin' }, { sort: 'name' })).toMatchObject({ id: 4 });
    expect(await members().findOne({}, { sort: '-address.city' })).toMatchObject({ id: 3 });
    expect(await members().findOne({ id: 9 }, { sort: 'name' })).toBeNull();
  });

  describe('lock', () => {
    const reads = (lock: 'update' | 'share') => [
      () => members().findById(1, { lock }),
      () => members().findOne({ id: 1 }, { lock, sort: 'team.name', relations: { team: true } }),
      () => members().findOne({ id: 1 }, { lock, sort: 'name' }),
      async () => (await members().find({ id: 1 }, { lock, limit: 1, offset: 0 }))[0],
    ];
    /** Whether another session gets that lock at once. */
    const isFree = (id: number, lock: 'update' | 'share') => {
      const clause = lock === 'share' && target.kind === 'mariadb' ? 'lock in share mode' : `for ${lock}`;
      const table = target.kind === 'postgres' ? 'member' : '`member`';
      return app
        .outside(`select id from ${table} where id = ${id} ${clause} skip locked`)
        .then((rows) => rows.length === 1);
    };

    it.each(['update', 'share'] as const)("'%s' holds the row until the transaction ends", async (lock) => {
      for (const read of reads(lock)) {
        await inTransaction(async () => {
          expect(await read()).toMatchObject({ name: 'Di' });
          // SQLite has no row locks: its transactions take turns.
          if (target.kind === 'sqlite') return;
          expect([await isFree(1, 'update'), await isFree(1, 'share'), await isFree(2, 'update')]).toEqual([
            false,
            lock === 'share',
            true,
          ]);
        });
      }
    });

    it('is an error outside a transaction', async () => {
      for (const read of reads('update')) await expect(read()).rejects.toThrow(TransactionError);
    });
  });

  describe('skipUndefined', () => {
    const options = { skipUndefined: true };
    const unset = undefined;

    it('makes an unset property no condition, on every read that has a where', async () => {
      const where = { name: 'Cy', rank: unset };
      await expect(members().find(where)).rejects.toThrow(/Member.rank is undefined .* skipUndefined/);
      const rows = [
        await members().findOne(where, options),
        ...(await members().find(where, options)),
        ...(await all(members().stream(where, options))),
        ...(await members().findPage(where, {}, options)).items,
        ...(await members().scroll(where, {}, options)).items,
      ];
      expect(ids(rows)).toEqual([2, 2, 2, 2, 2]);
      expect([await members().count(where, options), await members().exists(where, options)]).toEqual([1, true]);
    });

    it.each<[any, number[]]>([
      [{ name: unset }, [1, 2, 3, 4]],
      [{ address: { city: 'Rome', country: unset } }, [3, 4]],
      [{ address: { city: unset }, team: { id: unset }, name: 'Bo' }, [3]],
      [{ team: null, name: unset }, [2, 3, 4]],
      [[{ name: unset }, { rank: 10 }], [1]],
      [
        [{ name: unset }, { rank: unset }],
        [1, 2, 3, 4],
      ],
      [[], []],
      [{ prefs: { other: unset } }, []],
    ])('reads %j', async (where, expected) => {
      expect(ids(await members().find(where, options))).toEqual(expected);
    });

    it('lets one DTO be both the where and the request', async () => {
      const query = { role: 'admin', name: unset, page: 2, size: 3, sort: unset };
      expect(await members().findPage(query, query, options)).toMatchObject({ items: [{ id: 4 }], total: 4 });
    });

    it('is refused by a write', async () => {
      const where = { role: 'admin' };
      await expect(members().deleteWhere(where, options as never)).rejects.toThrow('no option "skipUndefined"');
      await expect(members().updateWhere(where, { rank: 0 }, options as never)).rejects.toThrow(
        'no option "skipUndefined"',
      );
      expect(await members().count({ rank: MoreThan(0) })).toBe(4);
    });
  });

  it.each<[string, any, any, RegExp]>([
    ['find', {}, { offset: -1 }, /offset must be a whole number, 0 or more, not -1/],
    ['find', {}, { offset: '1' }, /offset must be a whole number/],
    ['findOne', {}, { offset: 1 }, /no option "offset"/],
    ['find', {}, { lock: true }, /lock must be 'update' or 'share'/],
    ['count', {}, { lock: 'share' }, /no option "lock"/],
    ['find', {}, { skipUndefined: 'yes' }, /skipUndefined must be true or false/],
    ['find', { rank: MoreThan(undefined) }, { skipUndefined: true }, /but not an operator/],
    ['find', { nmae: 'x' }, { skipUndefined: true }, /no property "nmae"/],
    ['findOne', undefined, { skipUndefined: true }, /must be an object/],
    ['find', {}, { select: ['name'] }, /must be an object such as { id: true }, not an array/],
    ['find', {}, { select: null }, /must be an object/],
    ['find', {}, { select: { nmae: true } }, /no property "nmae"/],
    ['find', {}, { select: { address: { town: true } } }, /Member.address has no property "town"/],
    ['find', {}, { select: { name: 1 } }, /Member.name takes true or false/],
    ['find', {}, { select: { team: { name: true } } }, /Member.team, which is not loaded. Name it in relations/],
  ])('%s(%j, %j) is refused before any SQL', async (member, where, options, message) => {
    let error: any;
    const call = () => (members() as any)[member](where, options).catch((thrown: unknown) => (error = thrown));
    expect(await app.sqlOf(call)).toEqual([]);
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(message);
  });
});

describeOn([postgres], 'a key that lost its microseconds in JSON', (target) => {
  @Entity('tick')
  class Tick {
    @PrimaryColumn('timestamptz') at!: Date;
    @Column('int') n!: number;
  }
  const app = useStarted(() => startCrud(target, [Tick]));

  it('finds its row under select too', async () => {
    await app.outside("insert into tick values ('2024-01-01 00:00:00.123456Z', 7)");
    expect(await app.crud(Tick).findById('2024-01-01T00:00:00.123Z', { select: { n: true } })).toMatchObject({ n: 7 });
  });
});
