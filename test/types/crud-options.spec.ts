import { beforeAll, describe, expect, it } from '@jest/globals';
import { compile } from './compile.js';

const declarations = `
import { EntitySchema, type DeepPartial } from 'typeorm';
import { ArteryModule, ArteryResource, CrudResource } from '../../src/index.js';
import type { EntityId, FindOptions, ResourceDecorator, ScopeOptions, Selected, SqlResourceOptions, Where } from '../../src/index.js';
import { mockResource } from '../../src/testing/index.js';
class Team { id!: number; name!: string; users?: User[] }
class User {
  id!: number; name!: string; age!: number | null; delFlag!: '0' | '1'; seen?: Date;
  address!: { city: string; zip: string }; team?: Team | null;
}
declare const users: CrudResource<User>;
declare const teams: CrudResource<Team>;
declare const flag: boolean;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Got>(got: Got, ...proof: Same<Got, Expected> extends true ? [] : [never]) => void;
`;

const valid = [
  // The result narrows.
  'is<{ id: number; name: string } | null>()(await users.findById(1, { select: { id: true, name: true } }))',
  'is<{ age: number | null } | null>()(await users.findOne({}, { select: { age: true, name: false }, sort: "age" }))',
  'is<{ name?: string; seen?: Date }[]>()(await users.find({}, { select: { name: flag, seen: true }, lock: "share" }))',
  'is<{ address: { city: string } }[]>()((await users.findPage({}, {}, { select: { address: { city: true } } })).items)',
  'is<{ name: string }[]>()((await users.scroll({}, {}, { select: { name: true }, sortable: ["age", "address.city"] })).items)',
  'is<AsyncIterable<{ name: string }>>()(users.stream({}, { select: { name: true }, offset: 1 }))',
  'is<{ name: string; team: Team | null }[]>()(await users.find({}, { select: { name: true }, relations: { team: true } }))',
  'is<{ users: { name: string }[] }[]>()(await teams.find({}, { select: { users: { name: true } }, relations: { users: true } }))',
  'const row: Selected<User, { name: true }> = { name: "a" }; await users.update({ id: 1, ...row })',
  // It stays the entity where the compiler cannot see a select.
  'is<User[]>()(await users.find({}, { limit: 1, offset: 1, skipUndefined: true }))',
  'const options: FindOptions = {}; is<User[]>()(await users.find({}, options)); users.stream({}, options)',
  'is<User[]>()(await users.find({}, {} as any))',
  'is<User[]>()(await users.find({}, {} as FindOptions<User>))',
  'is<User | null>()(null! as Awaited<ReturnType<CrudResource<User>["findById"]>>)',
  'await users.count({ name: undefined }, { skipUndefined: true }); await users.findPage({}, { offset: 1 })',
  'class Query { page?: number; size?: number; name?: string }; const query = new Query(); await users.findPage(query, query, { skipUndefined: true })',
  // The signatures of the first release still override and mock.
  `class Users extends CrudResource<User> {
     override findById(id: EntityId, options?: ScopeOptions): Promise<User | null> { return super.findById(id, options); }
     override findOne(where: Where<User>, options?: ScopeOptions): Promise<User | null> { return super.findOne(where, options); }
     override find(where?: Where<User>, options?: FindOptions): Promise<User[]> { return super.find(where, options); }
     override findPage(where?: Where<User>, request?: PageRequest, options?: ScopeOptions): Promise<Page<User>> { return super.findPage(where, request, options); }
     override scroll(where?: Where<User>, request?: ScrollRequest, options?: ScopeOptions): Promise<Scroll<User>> { return super.scroll(where, request, options); }
     override stream(where?: Where<User>, options?: FindOptions): AsyncIterable<User> { return super.stream(where, options); }
     override count(where?: Where<User>, options?: ScopeOptions): Promise<number> { return super.count(where, options); }
     override exists(where: Where<User>, options?: ScopeOptions): Promise<boolean> { return super.exists(where, options); }
     override update(user: DeepPartial<User>, options?: ScopeOptions): Promise<User> { return super.update(user, options); }
   }
   mockResource(Users, { findById: async () => new User(), find: async () => [new User()] })`,
  `class Base<E extends { id: number }> extends CrudResource<E> {
     override async findById(id: number): Promise<E | null> { return super.findById(id); }
     override find(where?: Where<E>, options?: FindOptions): Promise<E[]> { return super.find(where, { ...options, limit: 1 }); }
     override findOne(...args: Parameters<CrudResource<E>['findOne']>): Promise<E | null> { return super.findOne(...args); }
   }`,
  `class Users extends CrudResource<User> {}
   mockResource(Users, {
     findById: async (id: EntityId, options?: ScopeOptions) => new User(),
     findOne: async () => null,
     find: async (where?: Where<User>, options?: FindOptions) => [new User()],
     findPage: async () => ({ items: [new User()], page: 1, size: 1, hasNext: false, total: 1, pageCount: 1 }),
     scroll: async () => ({ items: [new User()], next: null }),
     stream: async function* () { yield new User(); },
   })`,
  // A member can be chosen at run time.
  'is<User | User[] | null>()(await users[flag ? "findOne" : "find"]({ age: 1 }, { sort: "name", withDeleted: true }))',
  'is<User[]>()((await users[flag ? "findPage" : "scroll"]({}, { size: 5, sort: "name" }, { withDeleted: true })).items)',
  'await users[flag ? "findById" : "deleteById"](1); await users[flag ? "findById" : "count"]({ id: 1 }, { withDeleted: true })',
  // The relations of a write.
  'await teams.update({ id: 1, users: [{ id: 2 }] }, { relations: { users: "add" }, withDeleted: true })',
  'await teams.update({ id: 1 }, { relations: { users: { team: false } } }); await users.update({ id: 1 }, { relations: { team: { users: "remove" } } })',
  'const any: CrudResource<any> = users; await any.update({}, { relations: { tags: flag ? "add" : true } }); const some: CrudResource<object> = any',
  `class Users extends CrudResource<User> {
     override insert(user: Partial<User>): Promise<User> { return super.insert(user); }
     override insertMany(all: readonly DeepPartial<User>[]): Promise<User[]> { return super.insertMany(all); }
     override upsert(all: readonly DeepPartial<User>[], keys?: readonly string[]): Promise<User[]> { return super.upsert(all, keys); }
   }
   mockResource(Users, { insert: async () => new User(), update: async (user: DeepPartial<User>, options?: ScopeOptions) => new User() })`,
  `class Base<E extends { id: number }> extends CrudResource<E> {
     override update(entity: DeepPartial<E>, options?: ScopeOptions): Promise<E> { return super.update(entity, options); }
   }`,
  'await Promise.all([new User()].map(users.insert)); await Promise.all([[new User()]].map(users.insertMany))',
  'class Users extends CrudResource<User> { override insert(user: DeepPartial<User>, by?: string): Promise<User> { return super.insert(user); } }',
  'ArteryResource({ entity: User, cascade: true }); ArteryModule.forRoot({ cascade: false })',
  // The options of a resource.
  'ArteryResource({ entity: User, sortable: ["name", "address.city"], listeners: "instances", softDelete: { property: "delFlag", live: "0", deleted: "1" } })',
  'ArteryResource({ entity: new EntitySchema<User>({ name: "u", columns: {} }), sortable: ["age"], softDelete: { property: "age", live: null, deleted: 1 } })',
  'ArteryResource(); ArteryResource({ entity: flag ? User : Team }); ArteryResource({} as SqlResourceOptions)',
  'const decorator: ResourceDecorator<SqlResourceOptions> = ArteryResource',
  'function resourceOf<E>(entity: new () => E) { return ArteryResource({ entity, name: "x" }); }',
  'ArteryModule.forRoot({ listeners: "instances" })',
];

const wrong: [string, string][] = [
  ['(await users.find({}, { select: { name: true } }))[0].age', "Property 'age' does not exist"],
  ['(await users.find({}, { select: { address: { city: true } } }))[0].address.zip', "Property 'zip' does not exist"],
  ['users.find({}, { select: { name: true, nmae: true } })', 'nmae'],
  ['users.find({}, { select: { address: { city: true, town: true } } })', 'town'],
  ['users.find({}, { select: ["name"] })', 'No overload matches'],
  ['users.find({}, { select: { name: true }, take: 1 })', 'take'],
  ['users.find({}, { lock: "write" })', 'write'],
  ['users.stream({}, { lock: "update" })', 'lock'],
  ['users.findPage({}, {}, { lock: "update" })', 'lock'],
  ['users.findOne({}, { offset: 1 })', 'offset'],
  ['users.scroll({}, { offset: 1 })', 'offset'],
  ['users.findPage({}, {}, { sortable: ["nmae"] })', 'nmae'],
  ['users.updateWhere({ id: 1 }, { age: 1 }, { skipUndefined: true })', 'skipUndefined'],
  ['users.deleteWhere({ id: 1 }, { skipUndefined: true })', 'skipUndefined'],
  ['teams.update({ id: 1 }, { relations: { usres: true } })', 'usres'],
  ['teams.update({ id: 1 }, { relations: { users: { taem: true } } })', 'taem'],
  ['teams.update({ id: 1 }, { relations: { users: "set" } })', 'set'],
  ['users.update({ id: 1 }, { relations: { team: "add" } })', 'not assignable'],
  ['users.update({ id: 1 }, { relations: { name: true } })', 'not assignable'],
  ['users.update({ id: 1 }, { relations: { seen: true } })', 'not assignable'],
  ['users.updateWhere({ id: 1 }, {}, { relations: { team: true } })', 'relations'],
  ['ArteryResource({ entity: User, cascade: "all" })', 'not assignable'],
  ['ArteryResource({ entity: User, sortable: ["nmae"] })', 'nmae'],
  ['ArteryResource({ entity: User, softDelete: { property: "gone", live: 0, deleted: 1 } })', 'gone'],
  ['ArteryResource({ entity: User, softDelete: { property: "delFlag", live: 0, deleted: "1" } })', 'not assignable'],
  ['ArteryResource({ entity: User, listeners: "some" })', 'some'],
  ['ArteryResource({ entity: User, sortible: [] })', 'sortible'],
];

describe('the compiler checks the options of CRUD', () => {
  let errors: Map<string, string[]>;

  beforeAll(() => {
    const cases = [...valid, ...wrong.map(([code]) => code)];
    const results = compile(cases.map((code) => `${declarations} async function run() { ${code} }`));
    errors = new Map(cases.map((code, index) => [code, results[index]]));
  }, 120_000);

  it.each(valid)('accepts %s', (code) => {
    expect(errors.get(code)).toEqual([]);
  });

  it.each(wrong)('refuses %s', (code, part) => {
    expect(errors.get(code)).toEqual([expect.stringContaining(part)]);
  });
});
