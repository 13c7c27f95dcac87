import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { describeOn, mariadb, mysql, postgres, sqlite, type Target } from '../support/targets.js';
import { RandomQuery } from './random-query.js';
import { openShop, type Shop } from './shop.fixture.js';

/** In the first column of a case, `?` marks a column that can be NULL and `!` one that cannot. */
const EVERYWHERE = `
  !!?  select id, name, phone from buyer
  !?   select b.name, s.amount from buyer b left join sale s on s.buyer_id = b.id
  ?!   select s.amount, b.name from sale s right join buyer b on s.buyer_id = b.id
  !?   select s.amount, s.note from buyer b left join sale s on s.buyer_id = b.id where s.id > 0
  !?   select name, amount from buyer_sale
  !    select amount from buyer_sale where note is not null
  !??  select count(*), sum(worth), max(id) from gift
  !!?  select buyer_id, sum(amount), sum(rebate) from sale group by buyer_id
  !    select sum(s.amount) from buyer b left join sale s on s.buyer_id = b.id group by b.id having count(s.id) > 0
  !    select case when count(*) = 0 then 0 else sum(worth) end from gift
  !?   select coalesce(rebate, 0), nullif(amount, 0) from sale
  !?   select case when rebate is null then amount else amount - rebate end, case when amount > 1 then 1 end from sale
  !?   select coalesce(phone, cast(friend_id as char)), phone from buyer where phone is not null or friend_id is not null
  !?   select (select count(*) from gift), (select worth from gift) from buyer
  ?    select rebate from sale where rebate not in (select worth from gift)
  !    select friend_id from buyer b where exists (select 1 from sale s where s.buyer_id = b.friend_id)
  !?   select id, name from buyer union all select id, note from sale
  !?   with x as (select id, phone from buyer) select a.phone, b.phone as other from x a, x b where a.phone <> ''
  !??  with recursive r (n, a, b) as (select 1, 1, 1 union all select n + 1, nullif(1, 1), a from r where n < 3) select * from r
  !!?? select rank() over w, sum(amount) over w, lag(amount) over w, min(id) over (order by id rows between 2 preceding and 1 preceding) from sale window w as (order by id)
  !!?  select trim(name), name like 'a' escape '!', trim(phone) from buyer
  !?   select id, amount from buyer left join sale using (id)`;

const ONLY_ON: Record<Target['family'], string> = {
  postgres: `
  !?   select b.name, f.name from sale s left join buyer b on b.id = s.buyer_id left join buyer f on f.id = b.friend_id
  ?    select b.name from sale s left join buyer b on b.id = s.buyer_id and b.phone > ''
  !    select (select name from buyer where id = s.buyer_id) from sale s
  !??  select id, name, amount from buyer full join sale using (id)
  !    select x.n from buyer b left join lateral (select count(*) as n from sale where buyer_id = b.id) x on true
  ?!!  select buyer_id, count(*), case when grouping(buyer_id) = 1 then 0 else buyer_id end from sale group by rollup (buyer_id)
  !?   select buyer_id, amount from sale group by grouping sets ((buyer_id, amount), (buyer_id))
  ?    select sum(amount) filter (where amount > 10) from sale group by buyer_id
  !?   select to_char(now(), 'YYYY'), to_char(now(), '')
  ?!   select coalesce('{"a":null}'::jsonb -> 'a', '1'), jsonb_build_object('a', phone) from buyer
  ?    select to_jsonb(coalesce('{"a":null}'::jsonb -> 'a', '1'))
  ??   select generate_series(1, id), generate_series(1, 2) from buyer
  !!   select day, n from generate_series(now(), now(), '1 day') with ordinality as d (day, n)
  !?   select unnest(array[1, 2]) as a, (array[id])[2] from buyer
  !?   select key, value from jsonb_each_text('{"a":null}')
  !??! select substring(name from 2), substring(name from '[0-9]'), lower(int4range(null, id)), lower(name) from buyer
  !!?  select concat(phone, 'x'), greatest(friend_id, 0), phone || 'x' from buyer
  ?    select friend_id from buyer where friend_id <> all ('{}')
  !?   select sales_of(id), first_note(id) from buyer
  !?   select * from notes()
  !??  select x.amount, x.note, b.name from sold x left join buyer b on b.id = x.buyer_id
  !!?  select code, twice, shipped from parcel
  !!?  insert into buyer (id, name, phone) values (9, 'x', 'y') returning id, phone, friend_id
  !?   update sale set rebate = 1, note = null where note is not null returning rebate, note
  ?!   insert into buyer (id, name, phone) values (2, 'x', 'y') on conflict (id) do update set name = 'z' returning phone, xmax = 0
  !?   with gone as (delete from sale returning *) select amount, note from gone`,
  mysql: `
  ?!   select buyer_id, count(*) from sale group by buyer_id with rollup
  !!!! select datediff(now(), '2024-02-29 10:00'), adddate(now(), 3), extract(year from now()), timestampdiff(day, now(), now())
  !?!  select amount / 2, 1 / amount, amount div 2 from sale
  ??!  select concat(phone, 'x'), greatest(friend_id, 0), ifnull(\`phone\`, "none") from buyer limit 0, 9
  !?   select group_concat(amount order by id separator ';'), group_concat(note) from sale group by buyer_id
  !!   select date_format(now() - interval 1 day, '%Y'), if(rebate is null, 0, rebate) from sale use index (primary)`,
  sqlite: `
  ?!   select worth, count(*) from gift
  !!!! select date('now', 'start of month', '-7 days'), strftime('%Y-%m', '2024-02-29'), date(0, 'unixepoch'), printf('%s', name) from buyer
  !?   select amount / 2, 1 / amount from sale
  !?   select ifnull([phone], 'none'), max(friend_id, 0) from buyer
  !?   select phone, friend_id from buyer where phone is '555'
  !??  select id, name, amount from buyer full join sale using (id)
  !!?  insert into buyer (name, phone) values ('x', 'y') returning id, phone, friend_id`,
};

/** Each gives NULL, although none of its arguments is. */
const MYSQL_NULLS = ["date('2024-02-30')", "year('today')", "datediff(now(), '31/12/2024')", 'month(7)'];
const SQLITE_NULLS = [
  "date('now', '-1 week')",
  "date('2024-1-1')",
  "date('now', 'unixepoch')",
  'date(1700000000)',
  "strftime('%b', 'now')",
  "substr(x'', 1, 1)",
  'printf(name)',
];

const POSTGRES_OBJECTS = [
  "create function sales_of(buyer int) returns bigint language sql as 'select count(*) from sale where buyer_id = buyer'",
  "create function first_note(int) returns text language sql strict as 'select note from sale where buyer_id = $1 limit 1'",
  "create function notes() returns table (id int, note text) language sql as 'select id, note from sale'",
  "create function opaque() returns int language plpgsql as 'begin return 1; end'",
  'create materialized view sold as select s.buyer_id, s.amount, s.note from sale s',
  'create domain code as text not null',
  'create table parcel (code code, weight int not null, twice int generated always as (weight * 2) stored, shipped int)',
  "insert into parcel (code, weight) values ('a', 1)",
];

const QUERIES = Number(process.env.ARTERY_RANDOM_QUERIES ?? 200);

describeOn([postgres, mysql, mariadb, sqlite], 'which columns can be NULL', (target) => {
  let shop: Shop;
  beforeAll(async () => void (shop = await openShop(target, target.family === 'postgres' ? POSTGRES_OBJECTS : [])));
  afterAll(() => shop.close());

  const cases = (EVERYWHERE + ONLY_ON[target.family]).trim().split('\n');
  it.each(cases.map((line) => /(\S+) +(.*)/.exec(line)!.slice(1)))('%s for %s', async (marks, sql) => {
    const causes = await shop.causes(sql);
    expect(causes.map((cause) => (!cause ? '!' : cause.certain ? '?' : cause.reason)).join('')).toBe(marks);
  });

  if (target.family !== 'postgres') {
    const isSqlite = target.family === 'sqlite';
    it.each(isSqlite ? SQLITE_NULLS : MYSQL_NULLS)('does not promise a value for %s', async (call) => {
      const sql = `select ${call} as x from buyer`;
      expect(await shop.rows(sql)).toContainEqual({ x: null });
      expect(await shop.causes(sql)).toEqual([expect.anything()]);
    });
  }

  if (target === mysql) {
    it('reads ROLLUP in front of its columns, as MySQL 8.4 does', async () => {
      const causes = await shop.causes('select buyer_id, count(*) from sale group by rollup (buyer_id)');
      expect(causes).toMatchObject([{ certain: true }, undefined]);
    });
  }

  if (target === mariadb) {
    it('does not promise a value for a JSON function of what is no JSON', async () => {
      const sql = 'select json_type(name) as a, json_quote(id) as b from buyer';
      expect(await shop.rows(sql)).toContainEqual({ a: null, b: null });
      expect(await shop.causes(sql)).toMatchObject([{ certain: false }, { certain: false }]);
    });
  }

  it('says which join leaves a column NULL', async () => {
    const [cause] = await shop.causes('select amount from buyer_sale');
    expect(cause?.reason).toBe('from the left join on sale');
  });

  it('says that it cannot tell, for a function that it does not know', async () => {
    const call = { postgres: 'opaque()', mysql: 'soundex(inet_ntoa(id))', sqlite: 'sqlite_compileoption_get(id)' };
    expect(await shop.causes(`select ${call[target.family]} from buyer`)).toMatchObject([{ certain: false }]);
  });

  it('finds no NULL in a column of a random query that it called never NULL', async () => {
    let state = Number(process.env.ARTERY_RANDOM_SEED ?? 20_240_101);
    const below = (limit: number): number => (state = (state * 48_271) % 2_147_483_647) % limit;
    const seen = { columns: 0, neverNull: 0, nulls: 0, unread: 0 };
    const missed: string[] = [];
    for (let round = 0; round < QUERIES; round++) {
      const sql = new RandomQuery(below, target.family).query(['int', 'int', 'int', 'text', 'text']);
      // The database refuses some, such as a full join on an OR.
      const rows = await shop.rows(sql).catch(() => []);
      if (rows.length === 0) continue;
      for (const [index, cause] of (await shop.causes(sql)).entries()) {
        const holdsNull = rows.some((row) => row[`c${index}`] === null);
        if (holdsNull && !cause) missed.push(`c${index} of ${sql}`);
        seen.columns++;
        seen.nulls += Number(holdsNull);
        seen.neverNull += Number(!cause);
        seen.unread += Number(cause?.certain === false);
      }
    }
    if (process.env.ARTERY_RANDOM_QUERIES) console.log(target.label, { ...seen, missed: missed.length });
    expect(missed.sort((a, b) => a.length - b.length).slice(0, 5)).toEqual([]);
    expect(Math.min(seen.neverNull, seen.nulls)).toBeGreaterThan(QUERIES / 2);
    expect(seen.unread).toBeLessThan(QUERIES / 10);
  }, 400_000);
});
