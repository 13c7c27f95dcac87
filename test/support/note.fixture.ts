import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import { ArteryResource, ArteryTransactions, Insert, Select, SelectStream } from 'nestjs-artery';
import { Entity, PrimaryColumn, type Repository } from 'typeorm';
import { startApp, type StartAppOptions, type TestApp } from './start-app.js';
import { eventually } from './waiting.js';

@Entity('note')
export class Note {
  @PrimaryColumn('varchar')
  name!: string;
}

@ArteryResource({ entity: Note })
export class NoteResource {
  @Insert('insert into note (name) values (:name)')
  add!: (name: string) => Promise<number>;

  @Select('select * from note order by name')
  all!: () => Promise<Note[]>;

  @SelectStream('select * from note order by name')
  stream!: () => AsyncIterable<Note>;

  async names(): Promise<string[]> {
    return (await this.all()).map(({ name }) => name);
  }
}

export const NOTE_TABLE = 'create table note (name varchar(100) primary key)';

/** An app with one table of unique names: the least that shows what a transaction stored. */
export interface NoteApp extends TestApp {
  notes: NoteResource;
  repository: Repository<Note>;
  transactions: ArteryTransactions;
  run: ArteryTransactions['run'];
  /** What a second connection sees. */
  stored(): Promise<string[]>;
}

export async function startNoteApp(options: StartAppOptions = {}): Promise<NoteApp> {
  const app = await startApp({
    ...options,
    setup: [NOTE_TABLE, ...(options.setup ?? [])],
    entities: [Note, ...(options.entities ?? [])],
    resources: [NoteResource, ...(options.resources ?? [])],
  });
  const transactions = app.get(ArteryTransactions);
  return {
    ...app,
    notes: app.get(NoteResource),
    repository: app.dataSource.getRepository(Note),
    transactions,
    run: (fn, given) => transactions.run(fn, given),
    stored: async () => (await app.outside('select name from note order by name')).map(({ name }) => name),
  };
}

/** One app for the tests of a block. After each, no connection may be held, and the table is emptied. */
export function useNoteApp(options: StartAppOptions | (() => StartAppOptions) = {}): NoteApp {
  const app = {} as NoteApp;
  beforeAll(async () => {
    Object.assign(app, await startNoteApp(typeof options === 'function' ? options() : options));
  });
  afterEach(async () => {
    await eventually(() => expect(app.heldConnections()).toBe(0));
    await app.outside('delete from note');
  });
  afterAll(() => app.close?.());
  return app;
}
