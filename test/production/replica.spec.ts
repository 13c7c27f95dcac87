import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  ConnectionError,
  DefinitionError,
  Insert,
  QueryTemplate,
  QueryTimeoutError,
  SelectValue,
  sql,
} from 'nestjs-artery';
import { startLocalPostgres, type LocalPostgres } from '../../scripts/local-postgres.mjs';
import { runDirectly } from '../support/direct-connection.js';
import { startNoteApp, useNoteApp } from '../support/note.fixture.js';
import { eventually } from '../support/waiting.js';

@ArteryResource()
class WhereResource {
  @SelectValue('select pg_is_in_recovery()', { replica: true })
  marked!: () => Promise<boolean | null>;

  @SelectValue('select pg_is_in_recovery()')
  unmarked!: () => Promise<boolean | null>;

  @SelectValue('select max(name) from note', { replica: true })
  last!: () => Promise<string | null>;
}

let primary: LocalPostgres;
let standby: LocalPostgres;

beforeAll(async () => {
  primary = await startLocalPostgres();
  standby = await startLocalPostgres({ standbyOf: primary });
});
afterAll(() => Promise.all([standby?.stop(), primary?.stop()]));

describe.each([{}, { pipeline: true }])('with a streaming replica and the options %j', (artery) => {
  beforeAll(() => runDirectly({ type: 'postgres', url: primary.url }, ['drop table if exists note']));
  const app = useNoteApp(() => ({
    artery,
    resources: [WhereResource],
    typeorm: { url: primary.url, replication: { master: { url: primary.url }, slaves: [{ url: standby.url }] } },
  }));
  const where = () => app.get(WhereResource);

  it('only a read marked replica: true goes there', async () => {
    expect(await Promise.all([where().marked(), where().unmarked(), where().marked()])).toEqual([true, false, true]);
  });

  it('a page and a stream go there too', async () => {
    const queries = app.get(QueryTemplate);
    const statement = sql`select pg_is_in_recovery() as standby`;
    const streamed = [];
    for await (const row of queries.stream(statement, { replica: true })) streamed.push(row);

    expect(streamed).toEqual([{ standby: true }]);
    expect((await queries.page(statement, {}, { replica: true })).items).toEqual([{ standby: true }]);
  });

  it('a write reaches it in time', async () => {
    await app.notes.add('a');

    await eventually(async () => expect(await where().last()).toBe('a'));
  });

  it('a transaction reads its own writes from the primary, through repositories too', async () => {
    await app.run(async () => {
      await app.notes.add('b');
      expect([await where().marked(), await where().last(), await app.repository.count()]).toEqual([false, 'b', 1]);
    });
    expect(await app.run(() => where().marked(), { readOnly: true })).toBe(false);
  });

  it('timeoutMs cancels there', async () => {
    const call = app.get(QueryTemplate).rows(sql`select pg_sleep(90)`, { replica: true, timeoutMs: 500 });

    await expect(call).rejects.toThrow(QueryTimeoutError);
  });

  it('its restart fails the reads in flight there, and no later one', async () => {
    const lost = app.get(QueryTemplate).rows(sql`select pg_sleep(90)`, { replica: true });
    const expectation = expect(lost).rejects.toThrow(ConnectionError);
    const watcher = app.dataSource.createQueryRunner('slave');
    const sleeping = "select from pg_stat_activity where wait_event = 'PgSleep'";
    await eventually(async () => expect(await watcher.query(sleeping)).toHaveLength(1));
    await watcher.release();
    await standby.restart();

    await expectation;
    expect([await where().unmarked(), await eventually(() => where().marked())]).toEqual([false, true]);
  });
});

describe('replica: true', () => {
  it('reads from the primary where there is no replica', async () => {
    const app = await startNoteApp({ resources: [WhereResource] });

    expect(await app.get(WhereResource).marked().finally(app.close)).toBe(false);
  });

  it('is refused on a write', async () => {
    @ArteryResource()
    class WrongResource {
      @Insert("insert into note values ('a')", { replica: true } as object)
      add!: () => Promise<number>;
    }

    await expect(startNoteApp({ resources: [WrongResource] })).rejects.toThrow(DefinitionError);
  });
});
