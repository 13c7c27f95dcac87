import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import {
  ArteryError,
  ArteryResource,
  CheckViolationError,
  ConnectionError,
  DatabaseError,
  Delete,
  ForeignKeyViolationError,
  Insert,
  NotNullViolationError,
  Select,
  SelectOne,
  SelectStream,
  sql,
  UniqueViolationError,
  UpdateTemplate,
} from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';
import { failureOf } from '../support/waiting.js';

const SECRET = 'hunter2-secret';

type Member = { team: string | null; login: string; age: unknown };

@ArteryResource()
class MemberResource {
  @Insert('insert into member (team, login, age) values (:team, :login, :age)')
  add!: (member: Member) => Promise<number>;

  @Insert('insert into member (team, login, age) values (:team, :login, :age)', { batch: true })
  addAll!: (members: Member[]) => Promise<number>;

  @Delete('delete from team where name = :name')
  removeTeam!: (name: string) => Promise<number>;

  @Select('select missing from member where login = :login', { verify: false })
  broken!: (login: string) => Promise<object[]>;

  @SelectStream('select missing from member where login = :login', { verify: false })
  brokenStream!: (login: string) => AsyncIterable<object>;

  @SelectOne('select name from team where name = :name union all select login from member')
  several!: (name: string) => Promise<object | null>;
}

const setup = [
  'create table team (name varchar(30) primary key)',
  `create table member (
    team varchar(30) not null, login varchar(30) not null, age integer,
    constraint member_login unique (team, login),
    constraint member_age check (age between 0 and 150),
    constraint member_team foreign key (team) references team (name)
  )`,
  `insert into team values ('${SECRET}')`,
  `insert into member values ('${SECRET}', '${SECRET}', 1)`,
];
const stored: Member = { team: SECRET, login: SECRET, age: 1 };
const fresh = { ...stored, login: `${SECRET}2` };

/** All that a logger or a serialiser could print. */
const printed = (error: unknown) => inspect(error, { depth: 10, showHidden: true }) + JSON.stringify(error);

describeEachDatabase('an error', (target) => {
  const app = useNoteApp({ target, setup, resources: [MemberResource] });
  const members = () => app.get(MemberResource);

  // What each database leaves untold is absent, never guessed.
  it.each([
    [
      UniqueViolationError,
      stored,
      {
        postgres: ['member_login', 'member', ['team', 'login']],
        mysql: ['member_login', 'member', undefined],
        mariadb: ['member_login', undefined, undefined],
        sqlite: [undefined, 'member', ['team', 'login']],
      },
    ],
    [
      ForeignKeyViolationError,
      { ...stored, team: `${SECRET}2` },
      {
        postgres: ['member_team', 'member', ['team']],
        mysql: ['member_team', 'member', ['team']],
        mariadb: ['member_team', 'member', ['team']],
        sqlite: [undefined, undefined, undefined],
      },
    ],
    [
      NotNullViolationError,
      { ...stored, team: null },
      {
        postgres: [undefined, 'member', ['team']],
        mysql: [undefined, undefined, ['team']],
        mariadb: [undefined, undefined, ['team']],
        sqlite: [undefined, 'member', ['team']],
      },
    ],
    [
      CheckViolationError,
      { ...fresh, age: -1 },
      {
        postgres: ['member_age', 'member', undefined],
        mysql: ['member_age', undefined, undefined],
        mariadb: ['member_age', 'member', undefined],
        sqlite: ['member_age', undefined, undefined],
      },
    ],
  ])('of a constraint is a %p with its constraint, table and columns', async (Class, member, told) => {
    const error = await failureOf(members().add(member));

    expect(error).toBeInstanceOf(Class);
    expect(error).toBeInstanceOf(DatabaseError);
    expect([error.constraint, error.table, error.columns]).toEqual(told[target.kind]);
    expect(error).toMatchObject({ name: Class.name, statement: 'MemberResource.add', driverCode: error.cause.code });
    expect(error.message).toMatch(/^MemberResource\.add: /);
  });

  const failures: Record<string, () => PromiseLike<unknown>> = {
    'a duplicate': () => members().add(stored),
    'a missing parent': () => members().add({ ...stored, team: `${SECRET}2` }),
    'a parent in use': () => members().removeTeam(SECRET),
    'a null': () => members().add({ ...stored, team: null }),
    'a failed check': () => members().add({ ...fresh, age: 200 }),
    'a value of the wrong type': () => members().add({ ...fresh, age: SECRET }),
    'a value with quotes': () => members().add({ ...fresh, age: `a"b'${SECRET}'c"d` }),
    'an object for a scalar': () => members().add({ ...fresh, age: { password: SECRET } }),
    'an undefined': () => members().add({ ...fresh, age: undefined }),
    'a wrong statement': () => members().broken(SECRET),
    'a wrong stream': () => members().brokenStream(SECRET)[Symbol.asyncIterator]().next(),
    'a second row': () => members().several(SECRET),
    'a batch': () => members().addAll([fresh, stored]),
    'a template': () => app.get(UpdateTemplate).execute(sql`insert into team values (${SECRET})`),
    'a transaction': () => app.run(() => members().add(stored)),
    'a swallowed error': () => app.run(() => failureOf(members().add(stored)).then(() => undefined)),
    "a swallowed error of TypeORM's": () =>
      app.run(() => failureOf(app.repository.insert([{ name: SECRET }, { name: SECRET }])).then(() => undefined)),
  };

  it.each(Object.keys(failures))('from %s shows no value and no connection, and leads to the caller', async (name) => {
    async function theCaller() {
      await failures[name]();
    }
    const error = await failureOf(theCaller());

    expect(error).toBeInstanceOf(ArteryError);
    expect(error.code).toMatch(/^ARTERY_/);
    expect(printed(error)).not.toMatch(/hunter2|Socket|Client \{|Connection \{|password:/);
    expect(error.stack).toContain('theCaller');
  });
});

describe('an error on PostgreSQL', () => {
  // A server that asks for no password still needs one here, for the test that no error shows it.
  const password = decodeURIComponent(new URL(process.env.ARTERY_TEST_POSTGRES_URL!).password) || 'never-asked-for';
  const app = useNoteApp({
    typeorm: { password },
    setup: [
      `create function refuse(word text) returns int language plpgsql as $$
        begin raise 'refused %', word using detail = word, hint = word; end $$`,
    ],
  });

  it('hides a value that a function repeats', async () => {
    const error = await failureOf(app.get(UpdateTemplate).execute(sql`select refuse(${SECRET})`));

    expect(error.message).toContain('refused <redacted>');
    expect(printed(error)).not.toContain(SECRET);
  });

  it('from a lost connection holds nothing of it', async () => {
    const error = await failureOf(app.get(UpdateTemplate).execute(sql`select pg_terminate_backend(pg_backend_pid())`));

    expect(error).toBeInstanceOf(ConnectionError);
    expect(printed(error)).not.toContain(password);
    expect(printed(error)).not.toMatch(/Socket|secretKey/);
  });
});
