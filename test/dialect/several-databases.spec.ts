import { expect, it } from '@jest/globals';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ArteryResource, Insert, Select } from 'nestjs-artery';
import { runDirectly } from '../support/direct-connection.js';
import { bookFixture, createTestDatabase, describeEachDatabase, sqlite, startApp } from '../support/index.js';

abstract class AuthorResource {
  @Select('select name from author where id in (:ids) order by id')
  byIds!: (ids: number[]) => Promise<{ name: string }[]>;

  @Insert('insert into author (name) values (:name)')
  add!: (name: string) => Promise<number>;
}

@ArteryResource()
class MainAuthors extends AuthorResource {}

@ArteryResource({ dataSource: 'local' })
class LocalAuthors extends AuthorResource {}

describeEachDatabase('an app with a SQLite database beside its own', (target) => {
  it('runs the same statements on each, in its dialect', async () => {
    const local = await createTestDatabase(sqlite);
    await runDirectly(local.options, bookFixture(sqlite));
    const app = await startApp({
      target,
      setup: bookFixture(target),
      imports: [TypeOrmModule.forRoot({ ...local.options, name: 'local' })],
      resources: [MainAuthors, LocalAuthors],
    });
    try {
      await Promise.all([app.get(MainAuthors).add('Di'), app.get(LocalAuthors).add('Ed')]);

      expect(await app.get(MainAuthors).byIds([1, 4])).toEqual([{ name: 'Ann' }, { name: 'Di' }]);
      expect(await app.get(LocalAuthors).byIds([1, 4])).toEqual([{ name: 'Ann' }, { name: 'Ed' }]);
    } finally {
      await app.close();
      await local.drop();
    }
  });
});
