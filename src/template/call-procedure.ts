import type { Dialect } from '../dialect/dialect.js';
import type { Cells, ResultColumn, ResultSet } from '../dialect/driver-connection.js';
import { DefinitionError } from '../errors/usage.errors.js';
import type { Rendered } from '../execution/renderer.js';
import { type Sender, sendSeveral } from '../execution/send-several.js';
import { describe, keepCells } from '../execution/send.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { plainConverter } from '../mapping/cell-converter.js';
import { camelCase, looseName } from '../mapping/property-path.js';
import { Sql } from '../sql/fragment.js';
import type { StatementTraits } from '../sql/statement-traits.js';
import { RowReading } from './read-rows.js';

/** What a stored procedure gives. */
export interface CallResult<Row = Record<string, unknown>, Out = Record<string, unknown>> {
  /** The rows of each result set, in the order that the procedure gave them. */
  results: Row[][];
  /** The values of its OUT and INOUT parameters. */
  out: Out;
}

interface Answer {
  readonly sets: readonly ResultSet[];
  /** Each OUT parameter's name, with its column and its cell. */
  readonly out: readonly (readonly [string, ResultColumn, unknown])[];
}

/** Throws a `DefinitionError` for a call that the database cannot make. */
export function assertCallable(
  { name, writes }: Dialect,
  { verb }: StatementTraits,
  out: readonly string[] = [],
): void {
  if (!writes.outParameters) {
    throw new DefinitionError(`${name} has no stored procedures. Write the statements in a @Transactional method.`);
  }
  if (verb === '{') throw new DefinitionError("The braces are JDBC's. Write call name(...) without them.");
  if (verb !== 'call' && out.length > 0) {
    throw new DefinitionError('The option out needs a CALL statement. What a function gives comes in results.');
  }
}

export async function callProcedure(resolved: ResolvedStatement, call: Sql): Promise<CallResult> {
  const { renderer, database, mapper } = resolved;
  const traits = renderer.traitsOf(call);
  const fragment = renderer.withTenant(call);
  assertCallable(database.dialect, traits, fragment.traits.out);
  const givesRow = traits.verb === 'call' && database.dialect.writes.outParameters === 'row';
  const { sets, out } = await (givesRow ? callForRow(resolved, fragment) : callWithVariables(resolved, fragment));

  const results: Record<string, unknown>[][] = [];
  for (const { columns, rows } of sets) {
    const reading = new RowReading(resolved);
    const read = reading.reader(columns);
    const objects = reading.objectsOf<Record<string, unknown>>(rows.map((cells) => read(cells)));
    await reading.afterLoad(objects);
    results.push(objects);
  }
  const values = out.map(([name, column, cell]): [string, unknown] => {
    const convert = cell === null ? undefined : plainConverter(column, mapper.rules.bigint);
    return [name, convert ? convert(cell as never) : cell];
  });
  return { results, out: Object.fromEntries(values) };
}

/** mysql2 cannot receive a bound OUT parameter, so each is a variable of the session, set before and read after. */
async function callWithVariables(resolved: ResolvedStatement, fragment: Sql): Promise<Answer> {
  const { names = [], out = [] } = fragment.traits;
  const variables = out.map((_, index) => `@artery_out_${index + 1}`);
  const main = renderWrite(resolved, out.length > 0 ? withVariables(fragment, variables) : fragment);
  if (out.length === 0)
    return await sendSeveral(resolved, main, async (send) => ({ sets: await setsOf(send, main), out: [] }));

  const assignments = [...variables.map((variable, index) => `${index ? ',' : 'set'} ${variable} = `), ''];
  const given = out.map((name) => fragment.values[names.indexOf(name)]);
  const before = resolved.renderer.render(new Sql(assignments, given, { names: out }));
  // The statement carries all the values, so that an error's message hides those of INOUT parameters too.
  return await sendSeveral(resolved, { ...main, values: fragment.values }, async (send) => {
    await setsOf(send, before);
    const sets = await setsOf(send, main);
    const [{ columns, rows }] = await setsOf(send, { ...main, text: `select ${variables.join(', ')}`, values: [] });
    return { sets, out: out.map((name, index) => [name, { ...columns[index], name }, rows[0][index]] as const) };
  });
}

function withVariables({ strings, values, traits }: Sql, variables: readonly string[]): Sql {
  const texts = [strings[0]];
  const bound: number[] = [];
  for (const [index, name] of traits.names!.entries()) {
    const variable = variables[traits.out!.indexOf(name)] as string | undefined;
    if (variable) texts[texts.length - 1] += variable + strings[index + 1];
    else {
      bound.push(index);
      texts.push(strings[index + 1]);
    }
  }
  const names = bound.map((index) => traits.names![index]);
  return new Sql(
    texts,
    bound.map((index) => values[index]),
    { names },
  );
}

/** PostgreSQL gives the OUT parameters as one row. A result set is a cursor in it, which lasts only in a transaction. */
async function callForRow(resolved: ResolvedStatement, fragment: Sql): Promise<Answer> {
  const { database, described } = resolved;
  const main = renderWrite(resolved, fragment);
  const call = (): Promise<Answer> =>
    sendSeveral(resolved, main, async (send) => {
      const [{ columns, rows } = { columns: [], rows: [] }] = await setsOf(send, main);
      const sets: ResultSet[] = [];
      for (const [cell, { isCursor }] of columns.entries()) {
        if (!isCursor || rows[0][cell] === null) continue;
        const cursor = database.dialect.quoteName(rows[0][cell] as string);
        sets.push(...(await setsOf(send, { ...main, text: `fetch all from ${cursor}`, values: [] })));
        await setsOf(send, { ...main, text: `close ${cursor}`, values: [] });
      }
      return { sets, out: cellsOfOut(fragment, columns).map(([name, cell]) => [name, columns[cell], rows[0][cell]]) };
    });
  // In a transaction the call is sent at once, since the transaction could end during a wait. A failure there can still
  // be undone.
  if (database.current()) return await call();
  try {
    const { columns } =
      described.get(main.text) ??
      described.set(main.text, { columns: await describe(resolved, main), results: new WeakSet() });
    cellsOfOut(fragment, columns);
    return await (columns.some(({ isCursor }) => isCursor) ? database.atomically(call, resolved) : call());
  } catch (error) {
    // A migration may have changed the procedure.
    described.delete(main.text);
    throw error;
  }
}

/** Finds each name of `out` in the row: by its `parameter =>`, else by its place among the others, else by its name. */
export function cellsOfOut(call: Sql, columns: readonly ResultColumn[]): [name: string, cell: number][] {
  const { strings, traits } = call;
  const { names = [], out } = traits;
  if (!out) return columns.map(({ name }, cell) => [camelCase(name), cell]);
  return [...new Set(names.filter((name) => out.includes(name)))].map((name, place) => {
    const label = /([^\s,("]+)"?\s*(?:=>|:=)\s*$/.exec(strings[names.indexOf(name)].slice(-200))?.[1];
    const cell =
      label === undefined && out.length === columns.length
        ? place
        : columns.findIndex((column) => looseName(column.name) === looseName(label ?? name));
    if (cell >= 0) return [name, cell];
    throw new DefinitionError(
      `The option out names ${name}, and the procedure's OUT parameters are: ` +
        `${columns.map((column) => column.name).join(', ') || 'none'}. List one name for each.`,
    );
  });
}

function renderWrite({ renderer }: ResolvedStatement, fragment: Sql): Rendered {
  const sent = renderer.render(fragment);
  return { ...sent, traits: { ...sent.traits, writes: true } };
}

async function setsOf(send: Sender, sent: Rendered): Promise<ResultSet[]> {
  let columns: readonly ResultColumn[] = [];
  const { rows, laterSets = [] } = await send<Cells>(sent, (given) => {
    columns = given;
    return keepCells;
  });
  return columns.length > 0 ? [{ columns, rows }, ...laterSets] : [];
}
