import { expect, it } from '@jest/globals';
import { ArteryError, ConnectionError } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { NoteResource, startNoteApp } from '../support/note.fixture.js';
import { eventually, failureOf, latch } from '../support/waiting.js';
import { drain, faultFixture } from './fault.fixture.js';

describeEachDatabase('an app that closes', (target) => {
  it('rolls back an open transaction, and refuses later calls', async () => {
    const app = await startNoteApp({ target });
    try {
      const [written, closed] = [latch(), latch()];
      let late!: Promise<unknown>;
      const transaction = failureOf(
        app.run(async () => {
          await app.notes.add('undone').then(written.open);
          await (late = closed.opened.then(() => failureOf(app.notes.add('late'))));
        }),
      );
      await written.opened;
      await app.app.close().then(closed.open);

      expect(await transaction).toBeInstanceOf(ConnectionError);
      expect(await late).toBeInstanceOf(ArteryError);
      await expect(app.notes.all()).rejects.toThrow(/The DataSource is closed/);
      await expect(app.run(() => 1)).rejects.toThrow(ConnectionError);
      expect(await app.stored()).toEqual([]);
    } finally {
      await app.close();
    }
  });

  it('still serves onModuleDestroy', async () => {
    const farewell = {
      provide: 'farewell',
      inject: [NoteResource],
      useFactory: (notes: NoteResource) => {
        let said: Promise<number> | undefined;
        return { onModuleDestroy: () => (said ??= notes.add('bye')) };
      },
    };
    const app = await startNoteApp({ target, providers: [farewell] });
    await app.app.close();

    expect(await app.stored().finally(app.close)).toEqual(['bye']);
  });

  if (target.kind === 'sqlite') return;

  it('stops running statements, an open stream and those that wait for a connection', async () => {
    const { SlowResource, options, running, untilRunning } = faultFixture(target);
    const app = await startNoteApp(options);
    try {
      const slow = app.get(SlowResource);
      const [streaming, closed] = [latch(), latch()];
      const stream = failureOf(drain(slow.numbers(), () => (streaming.open(), closed.opened)));
      const calls = [failureOf(slow.write()), failureOf(app.run(() => slow.write()))];
      await Promise.all([streaming.opened, untilRunning(app, undefined, 2)]);
      const waiting = failureOf(app.notes.add('waiting'));
      await app.app.close().then(closed.open);

      expect(await Promise.all([stream, waiting, ...calls])).toEqual(Array(4).fill(expect.any(ConnectionError)));
      expect(await calls[0]).toMatchObject({ outcomeUnknown: true });
      await eventually(async () => expect(await running(app)).toEqual([]));
      expect(await app.stored()).toEqual([]);
    } finally {
      await app.close();
    }
  });
});
