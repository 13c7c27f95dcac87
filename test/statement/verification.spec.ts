import { afterEach, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import {
  ArteryModule,
  ArteryResource,
  ArteryVerifier,
  CrudResource,
  DefinitionError,
  Delete,
  Select,
  SelectPage,
  SelectScroll,
  sql,
} from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { bookFixture, describeEachDatabase, startApp } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

type Call = (...args: any[]) => Promise<any>;

@Entity('author')
class Author {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') born!: string;
}

@ArteryResource({ entity: Author })
class Drifted extends CrudResource<Author> {}

@ArteryResource()
class Faulty {
  @Select(`select id
           from book
           where id in (:ids) and stock = :stock and titel = :title`)
  column!: Call;
  @Select('select * from books') table!: Call;
  @Select('select id from book wher id = :id') syntax!: Call;
  @Select('select a.id, b.id from author a, book b') collision!: Call;
  @SelectPage('select id from book', { sortable: ['title'] }) sortable!: Call;
  @SelectPage('select title from book', { key: 'id' }) key!: Call;
  @SelectScroll('select title from book') keyless!: Call;
  @Select((column: string) => sql`select ${sql.unsafe(column)} from book`, { examples: [['id'], ['isbn']] })
  example!: Call;
  @Select((id: number) => sql`select ${id}`, { examples: [[undefined]] }) badExample!: Call;
  @Select('select id from book where :genre is null') untyped!: Call;
  @Delete('delete from book') sound!: Call;
  @Select('select * from made_later', { verify: false }) optedOut!: Call;
  @Select(() => sql`select 1`) dynamic!: Call;
}

@ArteryResource()
class Lazy {
  @Select('select * from nowhere') later!: Call;
}

@ArteryResource()
class Migrated {
  @Select('select id from migrated') all!: Call;
}

class CreateTable1700000000000 {
  up = (runner: any) => runner.query('create table migrated (id int)');
}

describeEachDatabase('verification', (target) => {
  const library = useLibrary(target, {
    entities: [Author],
    resources: [Faulty, Drifted],
    imports: [ArteryModule.forFeature([Lazy], { lazy: true })],
    artery: { verify: 'off' },
  });
  const verify = () => library.get(ArteryVerifier).verify();
  afterEach(() => void jest.restoreAllMocks());

  it('reports every fault at once, and runs nothing', async () => {
    let problems: any;
    const sent = await captureSql(library.app, async () => ({ problems } = await verify()));
    const declared = problems.filter(({ statement }: any) => statement.startsWith('Faulty.'));
    expect(Object.fromEntries(declared.map(({ statement, message }: any) => [statement.slice(7), message]))).toEqual({
      column: expect.stringContaining('titel'),
      table: expect.stringContaining('books'),
      syntax: expect.stringMatching(/syntax error/i),
      collision: expect.stringContaining('map to one property'),
      sortable: expect.stringContaining('sortable names title'),
      key: expect.stringContaining('key names id'),
      keyless: expect.stringContaining('needs a key'),
      example: expect.stringContaining('isbn'),
      badExample: expect.stringContaining('An example makes no statement'),
      ...(target.kind === 'postgres' && { untyped: expect.stringContaining('data type of parameter :genre') }),
    });
    expect(problems).toContainEqual(
      expect.objectContaining({
        statement: expect.stringMatching(/^Drifted\./),
        message: expect.stringContaining('born'),
      }),
    );
    const drift = problems
      .filter(({ statement }: any) => statement.startsWith('Drifted.'))
      .map(({ message }: any) => message);
    expect(drift).toEqual([...new Set(drift)]);
    expect(sent).toEqual([]);
    expect(await library.outside('select id from book')).toHaveLength(5);
  });

  it('shows the line as it was written, with a caret', async () => {
    const { excerpt } = (await verify()).problems.find(({ statement }) => statement === 'Faulty.column')!;
    expect(excerpt).toBe(
      '3 | where id in (:ids) and stock = :stock and titel = :title\n  |                                           ^',
    );
  });

  it('says what it skipped, and why', async () => {
    expect((await verify()).skipped).toEqual([
      { statement: 'Faulty.optedOut', reason: 'verify: false' },
      { statement: 'Faulty.dynamic', reason: 'a SQL function with no examples' },
      { statement: 'Lazy.later', reason: 'a lazy resource' },
    ]);
  });

  it("warns by default, and stops start-up under 'error'", async () => {
    const options = { target, setup: bookFixture(target), resources: [Faulty] };
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    await (await startApp(options)).close();
    const error = await startApp({ ...options, artery: { verify: 'error' } }).catch((thrown) => thrown);

    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toMatch(/^Checked 12 statements: (9|10) problems, 2 skipped\.\n\nFaulty\.column: /);
    expect(warn).toHaveBeenCalledWith(
      expect.stringMatching(/Faulty\.column: [^]*Skipped 1 \(verify: false\): Faulty\.optedOut/),
    );
  });

  it("runs after TypeORM's migrations", async () => {
    const typeorm = { migrations: [CreateTable1700000000000], migrationsRun: true };
    const app = await startApp({ target, typeorm, resources: [Migrated], artery: { verify: 'error' } });
    expect(await app.get(ArteryVerifier).verify().finally(app.close)).toEqual({
      checked: 1,
      skipped: [],
      problems: [],
    });
  });
});
