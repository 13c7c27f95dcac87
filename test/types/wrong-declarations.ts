const rows = '@Select gives a list of row objects: declare the return type as Promise<Row[]>.';
const one = '@SelectOne gives a row object or null: declare the return type as Promise<Row | null>.';
const count = 'A write gives the number of rows matched';
const differs = "The SQL function's parameters differ from the member's: give both the same types";
const ignored = 'the member has one that the function does not take.';
const lacks = (name: string) => `The SQL names :${name}, which the argument object lacks.`;

const lacksIdAfter = (text: string): [string, string] => [
  `@Select(${JSON.stringify(`select ${text} from t where id = :id`)}) m!: (a: Filter) => Promise<Track[]>`,
  lacks('id'),
];

/** Each member, with the sentence that the compiler must print for it. */
// prettier-ignore
export const wrongDeclarations: [member: string, sentence: string][] = [
  ["@Select('select 1') m!: () => Promise<Track>", rows],
  lacksIdAfter(':$tenant, (:$tenant)'),
  ["@Select('select 1') m!: () => Track[]", rows],
  ["@Select('select 1') m!: () => Promise<string[]>", rows],
  ["@Select('select 1') m!: () => Promise<Page<Track>>", rows],
  ["@Select('select 1') declare m: () => Promise<number>", rows],
  ["@Select('select 1') abstract m: () => Promise<number>", rows],
  ["@Select('select 1') m?: () => Promise<number>", rows],
  ["@Select('select 1') m(): Promise<number> { throw new Error(); }", rows],
  ["@Select('select 1') m!: Track[]", 'A statement goes on a function'],
  ["@SelectOne('select 1') m!: () => Promise<Track>", one],
  ["@SelectOne('select 1') m!: () => Promise<Track | undefined>", one],
  ["@SelectOne('select 1') m!: () => Promise<Track[] | null>", one],
  ["@SelectOne('select 1') m!: () => Promise<number | null>", one],
  ["@SelectValue('select 1') m!: () => number", '@SelectValue gives a promise of one value'],
  ["@SelectPage('select 1') m!: () => Promise<Track[]>", 'Promise<Page<Row>>.'],
  ["@SelectPage('select 1') m!: () => Promise<Scroll<Track>>", 'Promise<Page<Row>>.'],
  ["@SelectScroll('select 1') m!: () => Promise<Page<Track>>", 'Promise<Scroll<Row>>.'],
  ["@SelectStream('select 1') m!: () => Promise<Track[]>", 'AsyncIterable<Row>.'],
  ["@SelectStream('select 1') m!: () => import('node:stream').Readable", 'AsyncIterable<Row>.'],
  ["@Insert('insert') m!: () => Promise<Track>", count],
  ["@Update('update', { timeoutMs: 5 }) m!: () => Promise<boolean>", count],
  ["@Delete('delete') m!: () => void", count],
  ["@Delete('delete', { returning: 'rows' }) m!: () => Promise<number>", "returning: 'rows' gives a list"],
  ["@Insert('insert', { returning: 'one' }) m!: () => Promise<Track[]>", "returning: 'one' gives a row"],
  ["@Insert('insert', { returning: 'value' }) m!: () => number", "returning: 'value' gives a promise"],
  ["@SelectValues('select 1') m!: () => Promise<number>", '@SelectValues gives a list of values'],
  ["@SelectValues('select 1') m!: () => Promise<string>", '@SelectValues gives a list of values'],
  ["@SelectValues('select :gnere') m!: (f: Filter) => Promise<string[]>", lacks('gnere')],
  ["@Insert('insert', { returning: 'key' }) m!: () => Promise<Track>", "returning: 'key' gives the generated key"],
  ["@Insert('insert', { returning: 'key' }) m!: () => Promise<number[]>", "returning: 'key' gives the generated key"],
  ["@Update('update', { returning: 'key' }) m!: () => Promise<number>", "returning: 'key' is for @Insert"],
  ["@Call('call p()') m!: () => Promise<Track[]>", '@Call gives result sets'],
  ["@Call('call p()') m!: () => Promise<Track>", '@Call gives result sets'],
  ["@Call('call p()') m!: () => Promise<{ results: Track[] }>", '@Call gives result sets'],
  ["@Call('call p(:n)', { out: ['n'] }) m!: () => Promise<{ out: { m: number } }>", 'out.m, which the out option does not list.'],
  ["@Call('call p(:n)', { out: ['n', 'x'] }) m!: () => Promise<CallResult>", 'The out option lists x'],
  ["@Call('call p(:gnere, :n)', { out: ['n'] }) m!: (f: Filter) => Promise<CallResult>", lacks('gnere')],
  ["@Call('call p()', { replica: true }) m!: () => Promise<CallResult>", "'replica' does not exist"],
  ["@Select('call p()', { out: ['n'] }) m!: () => Promise<Track[]>", "'out' does not exist"],

  ['@Select((id: string) => sql`${id}`) m!: (id: number) => Promise<Track[]>', differs],
  ['@Select((a: number, b: number) => sql`${a}${b}`) m!: (a: number) => Promise<Track[]>', differs],
  ['@Select((f: Filter) => sql`${f.genre}`) m!: (f?: Filter) => Promise<Track[]>', differs],
  ['@Select((a: number) => sql`${a}`) m!: (a: number, b: number) => Promise<Track[]>', ignored],
  ['@Select(() => sql`1`) m!: (page?: PageRequest) => Promise<Track[]>', ignored],
  ['@SelectPage((id: string) => sql`${id}`) m!: (id: number, p?: PageRequest) => Promise<Page<Track>>', differs],
  ['@SelectPage(() => sql`1`) m!: (f: Filter, p?: PageRequest) => Promise<Page<Track>>', ignored],
  ['@SelectPage(() => sql`1`) m!: (f: Filter) => Promise<Page<Track>>', ignored],
  ['@Insert((t: Track[]) => sql`${t}`, { batch: true }) m!: (t: Track[]) => Promise<number>', differs],
  ["@Insert('values (:id)', { batch: true }) m!: (t: Track) => Promise<number>", 'batch: true takes a list'],

  ["@Select('select :genre, :gnere') m!: (f: Filter) => Promise<Track[]>", lacks('gnere')],
  ["@Select('select :gnere') m!: (f?: Filter) => Promise<T[]>", lacks('gnere')],
  ["@Select('select (:range.form)') m!: (f: Filter) => Promise<Track[]>", lacks('range.form')],
  ["@Select('select :größe') m!: (f: Filter) => Promise<Track[]>", lacks('größe')],
  ["@Select('select :n::int') m(f: Filter): Promise<Track[]> { throw f; }", lacks('n')],
  ["@Insert('values (:id,:title)', { batch: true }) m!: (t: Track[]) => Promise<number>", lacks('title')],
  ["@SelectPage('select :genre') m!: (p: PageRequest) => Promise<Page<Track>>", lacks('genre')],
  ["@Select('select :id') m!: () => Promise<Track[]>", 'The SQL names :id, but the member has no parameter.'],
  ["@Select('select :a, :b') m!: (a: number, b: number) => Promise<Track[]>", 'name the parameters with the args option.'],
  ["@Select('select :a, :c', { args: ['a', 'b'] }) m!: (a: number, b: number) => Promise<Track[]>", 'The SQL names :c, which the args option does not list.'],
  ["@Select('select :a, :b', { args: ['a', 'b'] }) m!: (a: number) => Promise<Track[]>", 'The SQL names :b, which the parameter in that position'],
  ["@Select('select :a', { args: ['a'] }) m!: () => Promise<Track[]>", 'The SQL names :a, which the parameter in that position'],
  ["@Select('select :t.title', { args: ['t'] }) m!: (t: Track) => Promise<Track[]>", 'The SQL names :t.title, which the parameter in that position'],
  lacksIdAfter(`'it''s :x' as "a:b", \`c:d\`, a::text`),
  lacksIdAfter("1 -- don't bind :x\r\n"),
  lacksIdAfter("1 /* don't bind :x */"),
  lacksIdAfter('a[1:2], b #> c\n'),

  ["@Select('select 1', { sortabel: ['a'], key: 'id' }) m!: () => Promise<Track[]>", "'sortabel' does not exist"],
  ["@Select(() => 'select 1') m!: () => Promise<Track[]>", 'is not assignable'],
];
