import type { Target } from '../support/targets.js';

/** A member's name, its decorator, its type, and what the check must say of it: each finding, or nothing. */
export type Case = [name: string, decorator: string, type: string, ...findings: RegExp[]];

export function schemaOf({ family }: Target): string[] {
  const state = { postgres: 'state', mysql: "enum('new', 'paid')", sqlite: 'text' }[family];
  const key = { postgres: 'serial', mysql: 'int auto_increment', sqlite: 'integer' }[family];
  return [
    ...(family === 'postgres' ? POSTGRES_OBJECTS : []),
    `create table buyer (id ${key} primary key, name varchar(20) not null, phone varchar(20), born date, cents int not null)`,
    `create table sale (id ${key} primary key, buyer_id int not null, total decimal(10, 2) not null, note varchar(20),
       state ${state} not null, placed_at timestamp not null, details json)`,
    "insert into buyer (name, cents) values ('Ann', 1)",
  ];
}

const POSTGRES_OBJECTS = [
  "create type state as enum ('new', 'paid')",
  "create table parcel (size varchar(9) not null check (size in ('s', 'm')))",
  "create function opaque() returns int language plpgsql as 'begin return 1; end'",
  "create procedure twice(n int, out doubled numeric) language sql as 'select n * 2'",
];

export const ENTITIES = `
import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
export class Money { constructor(readonly cents: number) {} }
const money = { from: (cents: number) => new Money(cents), to: (value: Money) => value.cents };

@Entity('buyer')
export class Buyer {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column('varchar', { nullable: true }) phone!: string | null;
  @Column('date', { nullable: true }) born!: string | null;
  @Column('int', { name: 'cents', transformer: money }) credit!: Money;
  @OneToMany(() => Order, (order) => order.buyer) orders!: Order[];
  get label(): string { return this.name; }
}

@Entity('sale')
export class Order {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Buyer) @JoinColumn({ name: 'buyer_id' }) buyer!: Buyer;
  @Column('varchar', { nullable: true }) note!: string | null;
}

@Entity('sale')
export class Sale {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Buyer) @JoinColumn({ name: 'buyer_id' }) buyer!: Buyer;
  @Column('decimal', { transformer: { from: String, to: Number } }) total!: number;
  @Column('varchar') note!: string;
  @Column('int') weight!: number;
}`;

const HEAD = `
import { ArteryResource, Call, CrudResource, Delete, Insert, Select, SelectOne, SelectPage, SelectScroll, SelectStream,
  SelectValue, SelectValues, sql, Update, type CallResult, type Page, type PageRequest, type Scroll } from 'nestjs-artery';
import { Buyer, Order, Sale } from '@app/shop.entity.js';
type BuyerId = number & { readonly brand: 'buyer' };
enum State { New = 'new', Paid = 'paid' }
class Dto { id!: number; Name!: string; seen = false; }
@ArteryResource({ entity: Buyer }) export class Buyers extends CrudResource<Buyer> {}
@ArteryResource({ entity: Sale }) export class Sales extends CrudResource<Sale> {}
`;

const JOINED = 'from buyer b left join sale s on s.buyer_id = b.id';
const select = (sql: string, options = '{}'): string => `@Select(\`${sql}\`, ${options})`;
const rows = (row: string, parameters = ''): string => `(${parameters}) => Promise<{ ${row} }[]>`;

// prettier-ignore
const EVERYWHERE: Case[] = [
  ['right', select('select id, name, phone, born from buyer'), rows('id: BuyerId; name: {}; phone?: string | null; born: unknown; extra?: 1')],
  ['kinds', select('select total, placed_at, details, state from sale'), rows('total: string; placedAt: Date; details: { a: 1 } | null; state: State')],
  ['decimal', select('select total from sale'), rows('total: number'), /^error total: .*\((numeric|decimal).* gives a string\. Declare it as string\.$/],
  ['day', select('select born from buyer'), rows('born: Date | null'), /^error born: .*Declare it as string \| null/],
  ['joined', select(`select b.name, s.id ${JOINED}`), rows('name: string; id: number'), /^error id: .*NULL from the left join on sale\. Declare it as number \| null/],
  ['empty', select('select phone from buyer'), rows('phone: {}'), /^error phone: .*buyer\.phone is nullable/],
  ['optional', select('select phone from buyer'), rows('phone?: string'), /^error phone: .*NULL/],
  ['unfilled', select('select id from buyer'), rows('id: number; name: string'), /^error name: No column fills name/],
  ['record', select('select name, id from buyer'), '() => Promise<Record<string, string>[]>', /^error id: .*gives a number/],
  ['literals', select("select case when id > 1 then 'a' else 'b' end as x, name from buyer"), rows("x: 'a'; name: 'Ann'"), /^error x: .*'b' too/, /^warning name: /],
  ['jsonDate', select('select details from sale'), rows('details: { at: Date } | null'), /^error details: .*JSON, which cannot hold a Date/],
  ['misspelt', select('select nme from buyer'), rows('nme: string'), /^error : .*nme/],
  ['count', "@SelectValue('select count(*) from buyer')", '() => Promise<number>'],
  ['countAsText', "@SelectValue('select count(*) from buyer', { bigint: 'string' })", '() => Promise<number>', /^error : .*gives a string/],
  ['noRow', "@SelectValue('select name from buyer where id = :id')", '(id: number) => Promise<string>', /^error : .*when the statement gives no row/],
  ['values', "@SelectValues('select phone from buyer')", '() => Promise<string[]>', /^error : .*NULL/],
  ['one', "@SelectOne('select max(id) as top from buyer')", '() => Promise<{ top: number } | null>', /^error top: .*max\(\) of no rows/],
  ['page', "@SelectPage('select id, phone from buyer')", '(request?: PageRequest) => Promise<Page<{ phone: string }>>', /^error phone: /],
  ['scroll', "@SelectScroll('select id from buyer', { key: 'id' })", '() => Promise<Scroll<{ id: string }>>', /^error id: /],
  ['stream', "@SelectStream('select id from buyer')", '() => AsyncIterable<{ id: boolean }>', /^error id: /],
  ['list', select(`select b.id, s.id as "sales[].id", s.total as "sales[].total", s.note as "sales[].note" ${JOINED}`, "{ key: ['id', 'sales[].id'] }"),
    rows('id: number; sales: { id: number; total: string; note: string }[]'), /^error sales\[\]\.note: /],
  ['object', select(`select b.id, s.id as "sale.id" ${JOINED}`), rows('sale: { id: number }'), /^error sale: .*left join on sale/],
  ['entity', select('select * from buyer', '{ as: Buyer }'), '() => Promise<Buyer[]>'],
  ['partOfEntity', select('select id, name, phone, born from buyer', '{ as: Buyer }'), '() => Promise<Buyer[]>', /^error credit: No column/],
  ['transformed', select('select cents from buyer', '{ as: Buyer }'), rows('credit: number'), /^error credit: .*after its transformer, gives a Money/],
  ['related', select('select id from buyer', '{ as: Buyer, relations: { orders: { buyer: true } } }'),
    rows('orders: { id: number; note: string; buyer: Buyer }[]'), /^error orders\[\]\.note: .*NULL/],
  ['relatedOne', select('select * from sale', '{ as: Order, relations: { buyer: true } }'), '() => Promise<Order[]>'],
  ['unrelated', select('select * from sale', '{ as: Order }'), rows('buyer: { id: number; name: string }'), /^error buyer\.name: No column/],
  ['besideTenant', select('select id from sale where buyer_id = :$tenant and id = :id'), rows('id: number', 'id: Date'), /^error id: The argument/],
  ['tenantInFragment', "@Insert((name: string) => sql`insert into buyer (name, cents) values (${name}, ${sql.tenant})`)", '(name: string) => Promise<number>'],
  ['dto', select('select id, name from buyer', '{ as: Dto }'), '() => Promise<Dto[]>'],
  ['listArgument', select('select id from buyer where id in (:ids) and born < :day'), rows('id: number', 'a: { ids: number[]; day: Date }')],
  ['wrongArgument', select('select id from buyer where id = :id'), rows('id: number', 'id: Date'), /^error id: The argument :id is declared Date, but the statement takes int/],
  ['wrongList', "@Delete('delete from buyer where id in (:ids)')", '(ids: Date[]) => Promise<number>', /^error ids: /],
  ['undefinedArgument', "@Update('update buyer set phone = :phone where id = :id')", '(a: { id: number; phone?: string }) => Promise<number>', /^error phone: .*may be undefined/],
  ['tenant', "@Insert('insert into buyer (name, phone, cents) values (:$tenant, :phone, 0)', { as: Buyer })", '(buyer: { phone: string | null }) => Promise<number>'],
  ['nullArgument', "@Insert('insert into buyer (name, phone, cents) values (:name, :phone, 0)', { batch: true })",
    '(a: { name: string | null; phone: string | null }[]) => Promise<number>', /^error name: .*buyer\.name, which is NOT NULL/],
  ['key', "@Insert('insert into buyer (name, cents) values (:name, 0)', { returning: 'key', as: Buyer })", '(name: string) => Promise<string>', /^error : .*generated key gives a number/],
  ['dropped', '@Select((f: { phone?: string }) => sql`select phone from buyer ${sql.where(sql.optional`phone = ${f.phone}`)}`)',
    rows('phone: string', 'f: { phone?: string }'), /^error phone: .*NULL/],
  ['droppedWhenEmpty', '@Select((text: string) => sql`select phone from buyer ${sql.where(sql.nonEmpty`phone = ${text}`)}`)', rows('phone: string', 'text: string'), /^error phone: /],
  ['kept', '@Select((text: string) => sql`select phone from buyer where phone = ${text}`)', rows('phone: string', 'text: string')],
  ['chosen', "@Select((by: 'id' | 'nme') => sql`select id from buyer order by buyer.${sql.id(by)}`)", rows('id: number', "by: 'id' | 'nme'"), /^error : .*nme/],
  ['setter', '@Update((id: number, c: { name?: string }) => sql`update buyer ${sql.set(c)} where id = ${id}`)', '(id: number, c: { name?: string }) => Promise<number>'],
  ['pasted', '@Select((by: string) => sql`select id from buyer order by ${sql.id(by)}`)', rows('id: string', 'by: string')],
  ['pastedWithExample', "@Select((by: string) => sql`select id from buyer order by ${sql.id(by)}`, { examples: [['id']] })", rows('id: string', 'by: string'), /^error id: /],
  ['unverified', select('select id from later', '{ verify: false }'), rows('id: number')],
  ['silenced', `// artery-check-ignore phone\n${select('select phone, born from buyer')}`, rows('born: string; phone: string'), /^error born: /],
  ['silencedOnce', select('select phone, born from buyer'), '() => Promise<{\n// artery-check-ignore\nphone: string; born: string }[]>', /^error born: /],
];

// prettier-ignore
const ENUMS: Case[] = [
  ['label', select('select state from sale'), rows("state: 'new'"), /^error state: .*'paid' too\. Declare it as 'new' \| 'paid'/],
  ['labelArgument', select('select id from sale where state = :state'), rows('id: number', "state: 'new' | 'lost'"), /^error state: .*no label 'lost'/],
];

// prettier-ignore
const RETURNING: Case[] = [
  ['inserted', "@Insert('insert into buyer (name, cents) values (:name, 0) returning id, phone', { returning: 'one' })",
    '(name: string) => Promise<{ id: number; phone: string }>', /^error phone: /],
  ['deleted', "@Delete('delete from buyer where id = :id returning id', { returning: 'value' })", '(id: number) => Promise<number>', /^error : .*no row/],
];

// prettier-ignore
const POSTGRES: Case[] = [
  ['arrays', select(`select array_agg(b.id) as ids, array_agg(s.id) as sales, array_agg(s.state) as states ${JOINED} group by b.id`),
    rows('ids: readonly number[]; sales: number[]; states: State[]'), /^error sales: .*\(number \| null\)\[\]/, /^error states: .*gives a string/],
  ['others', select("select interval '1 day' as span, decode('00', 'hex') as bytes, 1 > 0 as yes"), rows('span: string; bytes: Uint8Array; yes: boolean'), /^error span: .*PostgresInterval/],
  ['checked', select('select size, size as small from parcel'), rows("size: 's' | 'm'; small: 's'"), /^error small: .*'m' too/],
  ['folded', select('select id as buyerId from buyer'), rows('buyerId: number'), /^error buyerId: .*"buyerId" in quotes/],
  ['cannotTell', select('select opaque() as n'), rows('n: number'), /^warning n: .*cannot tell/],
  ['echo', select('select :a::int as a, :b::int as b'), rows('a: number; b: number', 'x: { a: number; b: number | null }'), /^error b: .*argument/],
  ['call', "@Call('call twice(:n, :doubled)', { out: ['doubled'] })", '(a: { n: number }) => Promise<CallResult<object, { doubled: number | null }>>', /^error out\.doubled: .*a string/],
];

export function casesOf({ kind }: Target): Case[] {
  const more = {
    postgres: [ENUMS, RETURNING, POSTGRES],
    mysql: [ENUMS],
    mariadb: [ENUMS, RETURNING],
    sqlite: [RETURNING],
  };
  return [...EVERYWHERE, ...more[kind].flat()];
}

/** The resource is not exported, which must not hide it. */
export function resourceOf(cases: Case[]): string {
  const members = cases.map(([name, decorator, type]) => `  ${decorator}\n  ${name}!: ${type};\n`);
  return `${HEAD}\n@ArteryResource()\nclass Shop {\n${members.join('\n')}}\n`;
}
