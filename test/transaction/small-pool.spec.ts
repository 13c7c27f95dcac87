import { expect, it } from '@jest/globals';
import { ArteryResource, CrudResource } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { Note, useNoteApp } from '../support/note.fixture.js';

@ArteryResource({ entity: Note })
class NoteCrudResource extends CrudResource<Note> {}

describeEachDatabase('a pool of two', (target) => {
  const app = useNoteApp({ target, resources: [NoteCrudResource], typeorm: { poolSize: 2 } as object });

  it('finishes ten transactions at once, each with a statement, a CRUD call and a page', async () => {
    const crud = app.get(NoteCrudResource);
    const work = async (id: number) => {
      await app.notes.add(`${id} statement`);
      await crud.insert({ name: `${id} crud` });
      return (await crud.findPage({}, { size: 1 })).total;
    };
    const totals = await Promise.all(Array.from({ length: 10 }, (_, id) => app.run(() => work(id))));

    expect(Math.min(...(totals as number[]))).toBe(2);
    expect(await app.stored()).toHaveLength(20);
  });
});
