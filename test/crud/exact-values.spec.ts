import { describe, expect, it } from '@jest/globals';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { ArteryExceptionFilter, InvalidArgumentError, MappingError, QueryTemplate, sql } from 'nestjs-artery';
import { EntitySchema } from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { useCrud } from './start-crud.js';

class Secret {
  readonly #text: string;
  constructor(text: string) {
    this.#text = text;
  }
  reveal() {
    return this.#text;
  }
}
const secret = {
  to: (value: Secret | null) => value?.reveal() ?? null,
  from: (text: string | null) => text && new Secret(text),
};
const rounded = {
  to: (value: number | null) => value,
  from: (text: string | null) => text && Math.round(Number(text)),
};

describeEachDatabase('exact values', (target) => {
  const isPostgres = target.kind === 'postgres';
  const columns = {
    name: { type: 'varchar', length: 5 },
    seen: { type: isPostgres ? 'timestamp' : 'datetime', precision: 6 },
    born: { type: 'date' },
    weight: { type: 'float' },
    big: { type: 'bigint' },
    doc: { type: 'json' },
    price: { type: 'decimal', precision: 10, scale: 2, transformer: rounded },
    code: { type: 'varchar', transformer: secret },
    ...(isPostgres && { rates: { type: 'numeric', array: true }, zoned: { type: 'timestamptz' } }),
  };
  const Probe = new EntitySchema<any>({
    name: 'probe',
    columns: {
      id: { type: 'int', primary: true },
      version: { type: 'int', version: true, default: 1 },
      ...Object.fromEntries(
        Object.entries(columns).map(([name, column]) => [name, { ...column, nullable: true } as any]),
      ),
    },
  });
  // A zone that is not the process's, wherever the tests run.
  const app = useCrud({ ...target, typeorm: target.family === 'mysql' ? { timezone: '+13:45' } : {} }, [Probe]);
  const probes = () => app.crud(Probe);
  const stored = (column: string, id = 1) => {
    const text = target.family === 'mysql' ? 'char' : 'text';
    const exact = column === 'weight' ? 'weight * 1e0' : column;
    return app
      .get(QueryTemplate)
      .value<string>(sql`select cast(${sql.unsafe(`${exact} as ${text}`)}) from probe where id = ${id}`);
  };

  it.each([
    ['seen', "'2024-03-10 12:00:00.123456'"],
    ['born', "'2024-03-10'"],
    ['weight', '123456.789'],
    ['price', '10.25'],
    ['doc', `'{"n":9007199254740993}'`],
    ['doc', `'"123"'`],
    ['doc', "'null'"],
    ...(isPostgres ? [['rates', "'{0.10,12345678901234567890.12}'"]] : []),
  ])('of %s, %s, survive a read and an update of another column', async (column, literal) => {
    await app.dataSource.query(`insert into probe (id, ${column}) values (1, ${literal})`);
    const before = await stored(column);
    expect(await probes().update({ ...(await probes().findById(1)), name: 'new' })).toMatchObject({
      name: 'new',
      version: 2,
    });
    expect(await stored(column)).toBe(before);
  });

  it('are replaced by an update that changes them', async () => {
    const first = await probes().insert({
      id: 1,
      seen: new Date(1e12),
      doc: { a: 1 },
      price: 1,
      code: new Secret('a'),
    });
    const changes = { seen: new Date(1e12 + 1), doc: null, price: 2 };
    await probes().update({ ...first, ...changes, code: new Secret('b') });
    expect(await probes().findById(1)).toMatchObject(changes);
    expect(await stored('code')).toBe('b');
  });

  it('are replaced by a subscriber that changes the stored row in place', async () => {
    const first = await probes().insert({ id: 1, doc: ['made'] });
    const beforeUpdate = ({ entity, databaseEntity }: any) => {
      databaseEntity.doc.push('changed');
      entity.doc = databaseEntity.doc;
    };
    app.dataSource.subscribers.push({ beforeUpdate });
    await probes()
      .update(first)
      .finally(() => app.dataSource.subscribers.pop());
    expect((await probes().findById(1)).doc).toEqual(['made', 'changed']);
  });

  it.each(['+09:00', 'Z', ''])('of a timestamp keep the zone "%s" with microseconds as without', async (zone) => {
    for (const [id, column] of (isPostgres ? ['seen', 'zoned'] : ['seen']).entries()) {
      const coarse = await probes().insert({ id: 10 + id, [column]: `2024-06-01T12:00:00.123${zone}` });
      const fine = await probes().insert({ id: 20 + id, [column]: `2024-06-01T12:00:00.123456${zone}` });
      expect(fine[column]).toEqual(coarse[column]);
      expect(await stored(column, 20 + id)).toContain('.123456');
    }
  });

  it('of a day and of a JSON string come back as they went in, and are found', async () => {
    await probes().insertMany([
      { id: 1, born: '2024-03-10', doc: '123' },
      { id: 2, doc: 'str' },
      { id: 3, doc: 'STR' },
    ]);
    expect(await probes().findById(1)).toMatchObject({ born: '2024-03-10', doc: '123' });
    expect(await probes().find({ doc: 'str' })).toMatchObject([{ id: 2 }]);
  });

  it('of an integer cannot be a number past 2^53', async () => {
    await expect(probes().insert({ id: 1, big: 2 ** 53 })).rejects.toThrow(InvalidArgumentError);
  });

  if (isPostgres) {
    it('of a numeric[] lose no digit', async () => {
      const rates = ['0.10', null, '100', '12345678901234567890.12'];
      expect((await probes().insert({ id: 1, rates })).rates).toEqual([0.1, null, 100, rates[3]]);
      expect(await app.get(QueryTemplate).value(sql`select rates from probe`)).toEqual(rates);
    });
  }

  if (target.kind === 'sqlite') {
    it('of a JSON column that holds other text are an error that names it', async () => {
      await app.dataSource.query("insert into probe (id, doc) values (1, 'x')");
      await expect(probes().find()).rejects.toThrow(MappingError);
      await expect(probes().find()).rejects.toThrow('"doc" holds text that is not JSON');
    });
  } else {
    describe('that a column cannot hold', () => {
      const statusOf = async (call: Promise<unknown>) => {
        let status: number | undefined;
        const response = { status: (code: number) => ((status = code), { send: () => undefined }) };
        const host = new ExecutionContextHost([{}, response]);
        new ArteryExceptionFilter().catch((await call.catch((error) => error)) as any, host);
        return status;
      };

      it.each([{ name: 'too long' }, { id: 99_999_999_999 }, { price: 1e12 }])(
        'are answered with 400: %j',
        async (row) => {
          expect(await statusOf(probes().insert({ id: 1, ...row }))).toBe(400);
        },
      );

      it("are told from the statement's own faults", async () => {
        app.app.useLogger(false);
        const overflow = sql`select 9223372036854775807 + ${1}`;
        expect(await statusOf(app.get(QueryTemplate).value(overflow))).toBe(500);
      });
    });
  }
});
