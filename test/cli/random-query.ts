import type { Target } from '../support/targets.js';

type Kind = 'int' | 'text';
type Columns = { sql: string; kind: Kind }[];

const TABLES: Record<string, Record<string, Kind>> = {
  buyer: { id: 'int', name: 'text', phone: 'text', friend_id: 'int' },
  sale: { id: 'int', buyer_id: 'int', amount: 'int', rebate: 'int', note: 'text' },
  gift: { id: 'int', sale_id: 'int', worth: 'int' },
  buyer_sale: { id: 'int', name: 'text', amount: 'int', note: 'text' },
};

/** Writes queries on the shop's tables. `below(n)` gives a whole number under n, and is the only source of chance. */
export class RandomQuery {
  private aliases = 0;

  constructor(
    private readonly below: (limit: number) => number,
    private readonly family: Target['family'],
  ) {}

  query(kinds: Kind[], depth = 2): string {
    if (depth === 0 || this.below(6) > 0) return this.select(kinds, depth);
    return `${this.select(kinds, depth - 1)} ${this.pick(['union', 'union all', 'except', 'intersect'])} ${this.select(kinds, depth - 1)}`;
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  private select(kinds: Kind[], depth: number): string {
    const { sql: from, columns } = this.from(depth);
    const where = this.below(2) ? ` where ${this.condition(columns, 2)}` : '';
    let output = columns;
    let tail = '';
    if (this.below(3) === 0) {
      const keys = [...new Set(Array.from({ length: this.below(3) }, () => this.pick(columns)))];
      const totals = Array.from({ length: 4 }, () => ({ sql: this.aggregate(columns), kind: 'int' as const }));
      output = [...keys, ...totals];
      const list = keys.map(({ sql }) => sql).join(', ');
      const rollup = this.family === 'postgres' ? `rollup (${list})` : `${list} with rollup`;
      if (list) tail = ` group by ${this.family !== 'sqlite' && this.below(3) === 0 ? rollup : list}`;
      if (this.below(3) === 0) tail += ` having ${this.condition(output, 1)}`;
    } else if (this.below(4) === 0) {
      output = [...columns, ...Array.from({ length: 4 }, () => ({ sql: this.window(columns), kind: 'int' as const }))];
    }
    const list = kinds.map((kind, index) => `${this.value(kind, output, this.below(3))} as c${index}`);
    return `select ${list.join(', ')} from ${from}${where}${tail}`;
  }

  private from(depth: number): { sql: string; columns: Columns } {
    let { sql, columns } = this.item(depth);
    for (let joins = this.below(3); joins > 0; joins--) {
      const right = this.item(depth);
      const kind = this.pick([
        'join',
        'left join',
        'left join',
        'right join',
        this.family === 'mysql' ? 'join' : 'full join',
      ]);
      const equality = `${this.value('int', columns, 0)} = ${this.value('int', right.columns, 0)}`;
      columns = [...columns, ...right.columns];
      sql += ` ${kind} ${right.sql} on ${equality}${this.below(4) ? '' : ` ${this.pick(['and', 'or'])} ${this.condition(columns, 0)}`}`;
    }
    return { sql, columns };
  }

  private item(depth: number): { sql: string; columns: Columns } {
    const alias = `t${++this.aliases}`;
    const table = this.pick(['buyer', 'sale', 'buyer', 'sale', 'gift', 'buyer_sale']);
    const isDerived = depth > 0 && this.below(4) === 0;
    const kinds: Record<string, Kind> = isDerived ? { c0: 'int', c1: 'int', c2: 'text' } : TABLES[table];
    return {
      sql: `${isDerived ? `(${this.query(Object.values(kinds), depth - 1)})` : table} ${alias}`,
      columns: Object.entries(kinds).map(([name, kind]) => ({ sql: `${alias}.${name}`, kind })),
    };
  }

  private aggregate(columns: Columns): string {
    const filter =
      this.family !== 'mysql' && this.below(5) === 0 ? ` filter (where ${this.condition(columns, 0)})` : '';
    const argument = this.value('int', columns, this.below(2));
    return this.pick([`count(*)`, `count(${argument})`, `sum(${argument})`, `max(${argument})`]) + filter;
  }

  private window(columns: Columns): string {
    const argument = this.value('int', columns, 0);
    const frame = this.pick([
      '',
      '',
      ' rows between 1 preceding and 1 following',
      ' rows between 2 preceding and 1 preceding',
    ]);
    const order = `order by ${this.pick(columns).sql}`;
    const framed = `${this.pick(['sum', 'min', 'first_value', 'last_value'])}(${argument}) over (${order}${frame})`;
    return this.pick([framed, framed, `lag(${argument}) over (${order})`, `rank() over (${order})`]);
  }

  private value(kind: Kind, columns: Columns, depth: number): string {
    const own = columns.filter((column) => column.kind === kind);
    const literal = (): string => this.pick(kind === 'int' ? ['0', '1', '2'] : ["''", "'a'"]);
    if (depth === 0) return own.length > 0 && this.below(8) > 0 ? this.pick(own).sql : literal();
    const next = (of = kind): string => this.value(of, columns, this.below(depth));
    const condition = (): string => this.condition(columns, this.below(depth));
    const greatest = this.family === 'sqlite' ? 'max' : 'greatest';
    const alias = `t${++this.aliases}`;
    const plain = columns.filter(({ sql }) => !sql.includes('('));
    const lookUp = (list: string): string =>
      `(select ${list} from buyer ${alias} where ${alias}.id = ${this.value('int', plain, 0)})`;
    const ofKind =
      kind === 'int'
        ? [
            () => `(${next()} ${this.pick(['+', '-', '*'])} ${next()})`,
            () => `(${next()} / ${this.family === 'postgres' ? '2' : next()})`,
            () => `length(${next('text')})`,
            () => `abs(${next()})`,
            () => (this.family === 'postgres' ? `(${condition()})::int` : `(${condition()})`),
            () => lookUp(this.pick(['count(*)', `max(${alias}.id)`, `${alias}.id`, `${alias}.friend_id`])),
          ]
        : [
            () => `concat(${next()}, ${next()})`,
            () => `${this.pick(['upper', 'trim'])}(${next()})`,
            () => `substr(${next()}, 2)`,
            () => `replace(${next()}, ${next()}, ${next()})`,
            () => lookUp(`${alias}.name`),
          ];
    return this.pick([
      ...ofKind,
      () => `coalesce(${next()}, ${next()})`,
      () => `nullif(${next()}, ${next()})`,
      () => `${greatest}(${next()}, ${next()})`,
      () => `case when ${condition()} then ${next()} else ${next()} end`,
      () => `case when ${condition()} then ${next()} when ${condition()} then ${next()} else ${next()} end`,
      () => `case ${next('int')} when 1 then ${next()} end`,
    ])();
  }

  private condition(columns: Columns, depth: number): string {
    const int = (): string => this.value('int', columns, this.below(depth + 1));
    const not = (): string => this.pick(['', 'not ']);
    const inner = (): string => this.condition(columns, depth - 1);
    const simple = [
      () => `${int()} ${this.pick(['=', '<>', '<', '>', '>='])} ${int()}`,
      () => `${this.pick(columns).sql} is ${not()}null`,
      () => `${this.pick(columns).sql} is ${not()}null`,
      () => `${int()} ${not()}in (${int()}, ${int()})`,
      () => `${int()} ${not()}between ${int()} and ${int()}`,
      () => `${int()} ${not()}in (select ${this.pick(['worth from gift', 'rebate from sale', 'id from sale'])})`,
      () => `${int()} ${this.family === 'mysql' ? '<=>' : `is ${not()}distinct from`} ${int()}`,
    ];
    const compound = [
      () => `(${inner()} and ${inner()})`,
      () => `(${inner()} or ${inner()})`,
      () => `(not (${inner()}))`,
      () => `((${inner()}) is ${not()}${this.pick(['true', 'false'])})`,
    ];
    return this.pick(depth > 0 && this.below(2) ? compound : simple)();
  }
}
