import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ArteryModule, ArteryResource, DefinitionError, Select, SelectPage, Update } from 'nestjs-artery';
import { DataSource, Entity, PrimaryColumn } from 'typeorm';
import { createTestDatabase, type TestDatabase } from '../support/index.js';

@Entity()
class Stranger {
  @PrimaryColumn('int') id!: number;
}

const select = Select as (...args: any[]) => any;

describe('a wrong declaration', () => {
  let database: TestDatabase;
  let dataSource: DataSource;

  beforeAll(async () => {
    database = await createTestDatabase();
    dataSource = await new DataSource(database.options).initialize();
  });
  afterAll(async () => {
    await dataSource.destroy();
    await database.drop();
  });

  function start(decorators: any[], options: any = {}, root: any = {}) {
    class Shelf {}
    Reflect.decorate(decorators, Shelf.prototype, 'find', undefined as any);
    const resource = Reflect.decorate([ArteryResource(options)], Shelf) as any;
    const typeorm = TypeOrmModule.forRootAsync({
      useFactory: () => database.options,
      dataSourceFactory: async () => dataSource,
    });
    const imports = [typeorm, ArteryModule.forRoot(root), ArteryModule.forFeature([resource])];
    return Test.createTestingModule({ imports })
      .compile()
      .catch((error) => error);
  }

  it.each<[string, any[], RegExp, any?]>([
    ['no SQL', [select()], /SQL is undefined. Give the decorator a string/],
    ['blank SQL', [select(' -- nothing\n;')], /no SQL. Write a statement/],
    ['two decorators', [select('select 1'), select('select 2')], /two member decorators.*Keep one/],
    ['an unclosed quote', [select("select 'a")], /unclosed quote at 'a. Close it/],
    ['an unclosed comment', [select('select 1 /* a')], /unclosed comment/],
    ['several statements', [select('select 1; select 2')], /several statements. Give each its own member/],
    ["the driver's placeholder", [select('select $1')], /placeholder \$1. Write :name/],
    ["MyBatis's placeholder", [select('select #{id}')], /placeholder #\{id\}. Write :id/],
    ["TypeORM's list", [select('select 1 where 1 in (:...ids)')], /placeholder :\.\.\.ids. Write :ids/],
    ['a transaction command', [Update('commit')], /Use @Transactional/],
    ['a misspelt option', [select('select 1', { timeout: 5 })], /"timeout" is no option of @Select.*timeoutMs/],
    ['an option of another decorator', [select('select 1', { batch: true })], /"batch" is no option of @Select/],
    ['a wrong option value', [select('select 1', { timeoutMs: -1 })], /timeoutMs of @Select must be a number above 0/],
    ['a name that args lacks', [select('select :a, :b', { args: ['a'] })], /:b, which the option args lacks/],
    ['an unused name in args', [select('select :a', { args: ['a', 'b'] })], /never names :b/],
    ['returning with no clause', [Update('update t set a = 1', { returning: 'rows' })], /needs a RETURNING clause/],
    ['a write on a replica', [select('select 1 for update', { replica: true })], /Remove replica/],
    ['a paged write', [SelectPage('with d as (delete from t returning *) select * from d')], /Cannot page/],
    ['an unknown entity in as', [select('select 1', { as: Stranger })], /Stranger is not an entity.*Add it/],
    ['an unknown entity', [select('select 1')], /Stranger is not an entity.*Add it/, { entity: Stranger }],
    ['an undefined entity', [select('select 1')], /circular import/, { entity: undefined }],
    ['an unknown DataSource', [select('select 1')], /no DataSource named 'other'.*'default'/, { dataSource: 'other' }],
  ])('stops start-up for %s', async (_, decorators, message, options = undefined) => {
    const error = await start(decorators, options);
    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toMatch(/^Shelf\.find: /);
    expect(error.message).toMatch(message);
  });

  it('stops start-up for statements on a provider that is no resource', async () => {
    class Shelf {}
    Reflect.decorate([select('select 1')], Shelf.prototype, 'find', undefined as any);
    const starting = Test.createTestingModule({ imports: [ArteryModule.forRoot()], providers: [Shelf] }).compile();
    await expect(starting.then((app) => app.init())).rejects.toThrow(/^Shelf\.find: .*Mark it @ArteryResource/);
  });

  it.each([{ verify: 'strict' }, { maxPageSize: 0 }, { logging: { value: true } }, { pipelining: true }])(
    'of the root option %j stops start-up',
    async (root) => {
      const error = await start([select('select 1')], {}, root);
      expect(error).toBeInstanceOf(DefinitionError);
      expect(error.message).toContain(Object.keys(root)[0]);
    },
  );
});
