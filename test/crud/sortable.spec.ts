import { Controller, Get, Param, Query } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { beforeAll, expect, it } from '@jest/globals';
import { Exclude, Expose } from 'class-transformer';
import {
  ArteryExceptionFilter,
  ArteryResource,
  CrudResource,
  DefinitionError,
  PageRequestPipe,
  Select,
} from 'nestjs-artery';
import request from 'supertest';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describeEachDatabase, sqlite, startApp } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { useWarnings } from '../support/warnings.js';
import { useStarted } from './start-crud.js';

@Exclude()
class Card {
  @Expose() @Column('varchar') brand!: string;
  @Column('varchar') digits!: string;
}

class Secretive {
  @Exclude({ toPlainOnly: true }) @Column('varchar') inherited!: string;
}

@Entity('person')
class Person extends Secretive {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') name!: string;
  @Exclude() @Column('varchar') secret!: string;
  @Exclude({ toClassOnly: true }) @Column('varchar') shown!: string;
  @Column(() => Card) card!: Card;
}

@ArteryResource({ entity: Person })
class Open extends CrudResource<Person> {}

@ArteryResource({ entity: Person, sortable: ['name'] })
class Listed extends CrudResource<Person> {}

let people: Record<string, CrudResource<Person>>;

@Controller()
class PeopleController {
  @Get(':resource/:member')
  read(@Param('resource') resource: string, @Param('member') member: string, @Query(PageRequestPipe) query: any) {
    return member === 'find' ? people[resource].find({}, query) : people[resource][member as 'scroll']({}, query);
  }
}

describeEachDatabase('sortable', (target) => {
  const app = useStarted(() =>
    startApp({
      target,
      entities: [Person],
      synchronize: true,
      resources: [Open, Listed],
      controllers: [PeopleController],
      providers: [{ provide: APP_FILTER, useClass: ArteryExceptionFilter }],
    }),
  );
  const warnings = useWarnings();
  const get = (path: string) => request(app.app.getHttpServer()).get(path);

  beforeAll(async () => {
    app.app.useLogger(['error', 'warn']);
    people = { open: app.get(Open), listed: app.get(Listed) };
    const texts = (text: string) => ({
      name: text,
      secret: text,
      shown: text,
      inherited: text,
      card: { brand: text, digits: text },
    });
    await people.open.insertMany([
      { id: 1, ...texts('b') },
      { id: 2, ...texts('a') },
    ]);
  });

  it('when absent, lets a request sort by any column, with one warning', async () => {
    await people.open.findPage({}, { size: 1 });
    await people.open.find({}, { sort: 'name' });
    expect(warnings).toEqual([]);
    for (const sort of ['name', 'secret'])
      expect(ids((await people.open.findPage({}, { sort })).items)).toEqual([2, 1]);
    expect(warnings).toEqual([expect.stringMatching(/^Open.findPage lets a request sort by any column .* sortable/)]);
  });

  it.each(['secret', '-secret', 'name,secret', 'inherited', 'card.digits'])(
    'when absent, keeps %s out of a cursor, since @Exclude hides it',
    async (sort) => {
      const { status, body } = await get(`/open/scroll?size=1&sort=${sort}`);
      expect([status, body.message]).toEqual([400, `Cannot sort by "${sort.replace(/^-|^name,/, '')}".`]);
      await expect(people.open.scroll({}, { sort })).rejects.toThrow(/@Exclude hides it.* sortable/);
    },
  );

  it.each(['name', 'shown', 'card.brand'])('when absent, scrolls by %s, which is in the output', async (sort) => {
    expect(ids((await people.open.scroll({}, { sort })).items)).toEqual([2, 1]);
  });

  it.each(['findPage', 'scroll', 'find'])(
    "when absent, lists no columns in a client's error from %s",
    async (member) => {
      const { status, body } = await get(`/open/${member}?sort=nope`);
      expect([status, body.message]).toEqual([400, 'Cannot sort by "nope".']);
    },
  );

  it.each(['findPage', 'scroll'] as const)(
    'of the resource limits %s, and that of a call replaces it',
    async (member) => {
      expect(ids((await get(`/listed/${member}?sort=name`)).body.items)).toEqual([2, 1]);
      expect(ids((await get(`/listed/${member}`)).body.items)).toEqual([1, 2]);
      const { status, body } = await get(`/listed/${member}?sort=shown`);
      expect([status, body.message]).toEqual([400, 'Cannot sort by "shown". Sort by: name.']);

      const read = (sort: string, sortable: any) => people.listed[member as 'scroll']({}, { sort }, { sortable });
      expect(ids((await read('secret', ['secret'])).items)).toEqual([2, 1]);
      await expect(read('name', ['secret'])).rejects.toThrow('Sort by: secret.');
      await expect(read('name', [])).rejects.toThrow('Cannot sort by "name"');
      await expect(read('name', ['name', 'nmae'])).rejects.toThrow(/sortable names "nmae", .* Choose from: .*name/);
      await expect(read('name', 'name')).rejects.toThrow('sortable must be a list of names');
      expect(warnings).toEqual([]);
    },
  );

  it("of the resource does not limit the app's own sort in find", async () => {
    expect(ids(await people.listed.find({}, { sort: 'shown' }))).toEqual([2, 1]);
  });
});

it.each<[object, RegExp]>([
  [{ sortable: ['nmae'] }, /sortable names "nmae", which Person cannot be sorted by/],
  [{ sortable: 'name' }, /sortable of @ArteryResource must be a list of names/],
  [{ listeners: 'some' }, /listeners of @ArteryResource must be one of 'all', 'instances'/],
  [{ softDelete: true }, /softDelete of @ArteryResource must be a property and two different values/],
  [{ softDelete: { property: 'name', live: 'a' } }, /two different values/],
  [{ softDelete: { property: 'name', live: 'a', deleted: 'a' } }, /two different values/],
  [{ softDelete: { property: 'name', live: 1, deleted: '1' } }, /stores the live and deleted of softDelete alike/],
  [{ softDelete: { property: 'gone', live: 0, deleted: 1 } }, /softDelete names "gone", .* Name one of: .*name/],
  [{ softDelete: { property: 'id', live: 0, deleted: 1 } }, /softDelete names "id"/],
])('a resource with %j stops start-up', async (options, message) => {
  @ArteryResource({ entity: Person, ...options })
  class Wrong extends CrudResource<Person> {}
  const error = await startApp({ target: sqlite, entities: [Person], resources: [Wrong] }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(DefinitionError);
  expect(error.message).toMatch(message);
});

it('an option of CrudResource stops start-up on a resource that would ignore it', async () => {
  @ArteryResource({ entity: Person, sortable: ['name'] })
  class Declared {
    @Select('select * from person') all!: () => Promise<Person[]>;
  }
  await expect(startApp({ target: sqlite, entities: [Person], resources: [Declared] })).rejects.toThrow(
    /sortable of @ArteryResource is for the members of CrudResource/,
  );
});
