import { afterEach, beforeEach, expect, it } from '@jest/globals';
import { ArteryResource, CrudResource, InvalidArgumentError } from 'nestjs-artery';
import {
  AfterInsert,
  AfterLoad,
  AfterUpdate,
  BeforeInsert,
  BeforeUpdate,
  Column,
  Entity,
  PrimaryColumn,
} from 'typeorm';
import { describeEachDatabase, sqlite } from '../support/index.js';
import { useWarnings } from '../support/warnings.js';
import { startCrud, useCrud } from './start-crud.js';

/** What the listener of the running test does. */
let listener: (person: any) => unknown;
let heard: string[];

class Size {
  @Column('int', { nullable: true }) width?: number;
  @Column('varchar', { nullable: true }) label?: string;
}

@Entity('person')
class Person {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { nullable: true }) first?: string;
  @Column('varchar', { nullable: true }) last?: string;
  @Column('varchar', { name: 'full_name', nullable: true }) full?: string;
  @Column('varchar', { nullable: true }) password?: string;
  @Column('float', { nullable: true }) score?: number;
  @Column('simple-json', { nullable: true }) tags?: unknown;
  @Column(() => Size) size?: Size;
  declare greeting?: string;
  readonly #mark = '!';

  @BeforeInsert()
  @BeforeUpdate()
  async prepare() {
    await Promise.resolve();
    heard.push(`before${this.#mark}`);
    listener(this);
  }

  @AfterInsert()
  @AfterUpdate()
  announce() {
    heard.push('after');
  }

  @AfterLoad()
  greet() {
    this.greeting = `Hi ${this.first}`;
  }
}

@Entity('note')
class Note {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { nullable: true }) text?: string;

  @AfterLoad()
  load() {}
}

@ArteryResource({ entity: Person, listeners: 'instances' })
class Strict extends CrudResource<Person> {}

@ArteryResource({ entity: Person, listeners: 'all' })
class Lenient extends CrudResource<Person> {}

const joinNames = (person: any) => (person.full = `${person.first} ${person.last}`);
const stored = {
  id: 1,
  first: 'Al',
  last: 'Bo',
  full: 'Al Bo',
  password: 'x',
  score: 1,
  size: { width: 1, label: 'one' },
};

describeEachDatabase('a listener on a partial entity', (target) => {
  const app = useCrud(target, [Person, Note], { resources: [Strict] });
  const people = () => app.crud<any>(Person);
  const warnings = useWarnings();

  beforeEach(async () => {
    [listener, heard] = [() => undefined, []];
    await people().insert(stored);
    heard = [];
  });
  afterEach(() => void app.dataSource.subscribers.splice(0));

  it.each<[string, () => Promise<unknown>]>([
    ['update', () => people().update({ id: 1, first: 'Cy' })],
    ['update of an instance', () => people().update(Object.assign(new Person(), { id: 1, first: 'Cy' }))],
    ['updateWhere', () => people().updateWhere({ id: 1 }, { score: 2 })],
    ['upsert', () => people().upsert([{ id: 1, first: 'Cy' }])],
    [
      'insertMany',
      () =>
        people().insertMany([
          { id: 2, first: 'a', last: 'b' },
          { id: 3, first: 'Cy' },
        ]),
    ],
  ])('cannot store "undefined" through %s', async (_, write) => {
    listener = joinNames;
    const error: any = await write().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(
      /read .*Person.last, which the call did not pass.* in Person.full\..*listeners: 'instances'/,
    );
    expect(await people().find()).toMatchObject([stored]);
  });

  it.each<[string, typeof listener]>([
    ['NaN', (p) => (p.score = p.size.width * 2)],
    ['NaN as text', (p) => (p.full = (p.score * 2).toFixed(2))],
    ['capitals', (p) => (p.full = `${p.last}`.toUpperCase())],
    ['JSON', (p) => (p.tags = { names: [`${p.last}`] })],
    ['an embedded column', (p) => (p.size.label = `${p.size.width} cm`)],
    ['a property that is no column', (p) => (p.password = `#${p.plainText}`)],
  ])('cannot store what it made of nothing: %s', async (_, made) => {
    listener = made;
    await expect(people().update({ id: 1, first: 'Cy', size: { label: 'a' } })).rejects.toThrow('did not pass');
  });

  it('is refused as a subscriber too', async () => {
    app.dataSource.subscribers.push({ beforeUpdate: ({ entity }) => void joinNames(entity) });
    await expect(people().update({ id: 1, first: 'Cy' })).rejects.toThrow('did not pass');
  });

  it('may test for an absent property, and hashes a stored value no second time', async () => {
    listener = (person) => person.password && (person.password = `#${person.password}`);
    expect(await people().update({ id: 1, first: 'Cy' })).toMatchObject({ first: 'Cy', password: 'x' });
    expect(await people().update({ id: 1, password: 'y' })).toMatchObject({ password: '#y' });
  });

  it('may store the word "undefined" where the caller or the listener itself wrote it', async () => {
    listener = (person) => [person.password, joinNames(person)];
    expect(await people().update({ id: 1, first: 'undefined', last: 'NaN' })).toMatchObject({ full: 'undefined NaN' });
    await expect(people().update({ id: 1, first: 'undefined' })).rejects.toThrow('did not pass');
    await expect(people().update({ id: 1, first: 'a', tags: ['undefined'] })).rejects.toThrow('did not pass');
    listener = (person) => (person.full = 'undefined');
    expect(await people().update({ id: 1 })).toMatchObject({ full: 'undefined' });
  });

  it('may store a hash that happens to spell NaN', async () => {
    const hash = '$2b$10$NaN.Q8vLOqgx2ZMRZoMyeIjZAgcfl7p92ldGxad68LJZdL17lhWy';
    listener = (person) => (person.password ??= hash);
    expect(await people().update({ id: 1 })).toMatchObject({ password: hash });
  });

  it('warns once of a property that is no column and that no listener reads', async () => {
    listener = (person) => (person.password = person.plainText);
    for (const id of [2, 3]) await people().insert({ id, lastt: 'typo', plainText: 'read' });
    expect(await people().findById(3)).toMatchObject({ last: null, password: 'read' });
    await people().updateWhere({ id: 2 }, { score: 1, size: { WIDTH: 2 } });
    await app.crud<any>(Note).insert({ id: 1, txet: 'typo' });
    expect(warnings).toEqual([
      'Person has no property "lastt", and no listener read it, so it is not stored. Did you mean last?',
      expect.stringMatching(/^Person.size has no property "WIDTH".* width\?$/),
      expect.stringMatching(/^Note has no property "txet".* text\?$/),
    ]);
  });

  it('does not warn of what a load listener added to a row', async () => {
    await people().update({ ...(await people().findById(1)), first: 'Cy' });
    expect(warnings).toEqual([]);
  });

  it("runs only on an instance under listeners: 'instances', where a subscriber still hears of all", async () => {
    listener = joinNames;
    app.dataSource.subscribers.push({ beforeUpdate: () => void heard.push('subscriber') });
    const strict = app.get(Strict);
    expect(await strict.update({ id: 1, first: 'Cy' })).toMatchObject({ full: 'Al Bo', greeting: 'Hi Cy' });
    await strict.updateWhere({ id: 1 }, { score: 2 });
    await strict.insert({ id: 2 });
    await strict.upsert([{ id: 2, first: 'Di' }]);
    expect(heard.splice(0)).toEqual(['subscriber', 'subscriber']);

    expect(await strict.update((await strict.findById(1))!)).toMatchObject({ full: 'Cy Bo' });
    expect(heard.sort()).toEqual(['after', 'before!', 'subscriber']);
  });
});

it("takes listeners: 'instances' from the root, unless a resource says otherwise", async () => {
  const app = await startCrud(sqlite, [Person], { artery: { listeners: 'instances' }, resources: [Lenient] });
  try {
    [listener, heard] = [() => undefined, []];
    await app.crud(Person).insert({ id: 1 });
    expect(heard).toEqual([]);
    await app.get(Lenient).insert({ id: 2 });
    expect(heard).toEqual(['before!', 'after']);
  } finally {
    await app.close();
  }
  await expect(startCrud(sqlite, [Person], { artery: { listeners: true as never } })).rejects.toThrow(
    "one of 'all', 'instances'",
  );
});
