import type { DriverConnection, ResultColumn } from './driver-connection.js';
import type { Analysis } from './nullability/analyze.js';
import type { ParameterType } from './nullability/schema.js';
import type { NullCause, Value } from './nullability/value.js';

/** The type of a result's column, given as sample cells. Mapping the samples shows which JavaScript type it becomes. */
export interface ColumnType {
  /** As the database spells it. */
  readonly name: string;
  /** As the driver gives them. Empty when the type is not known. */
  readonly samples: readonly unknown[];
  /** The samples have every label of an enum, or every literal that the expression can give. */
  readonly isExhaustive?: boolean;
  readonly isJson?: boolean;
  /** The database itself promises that the column is never NULL. */
  readonly notNull?: boolean;
}

/** What a statement really takes and gives. */
export interface Inspection {
  readonly columns: readonly ResultColumn[];
  readonly types: readonly ColumnType[];
  /** In the order of the placeholders, where they are known. */
  readonly parameters: readonly (ParameterType | undefined)[];
  readonly analysis: Analysis;
}

/** Inspects statements on one connection, and runs none of them. Only the command line loads one. */
export interface Inspector {
  /** Rejects with the driver's error for a statement that the database refuses. */
  inspect(text: string, nullParameters: ReadonlySet<number>): Promise<Inspection>;
}

export interface InspectedConnection {
  readonly connection: DriverConnection;
  /** The driver's own object. */
  readonly client: unknown;
  /** Reads the catalog. */
  query<Row>(text: string, values: unknown[]): Promise<Row[]>;
}

/** For a database that does not tell: the types of the columns that the parameters are compared with or stored in. */
export function parametersOf({ uses }: Analysis): (ParameterType | undefined)[] {
  const parameters: (ParameterType | undefined)[] = [];
  for (const { parameter, column } of uses) parameters[parameter - 1] = column.accepts;
  return parameters;
}

/** Why all of `cells` can be read as null at once, in a row where each list of `present` has a cell that is not. */
export function nullCauseOf(
  { analysis, types }: Inspection,
  cells: readonly number[],
  present: readonly (readonly number[])[] = [],
): NullCause | undefined {
  const valuesOf = (some: readonly number[]): Value[] => some.map((cell) => analysis.values[cell]);
  const cause = analysis.causeOf(valuesOf(cells), present.map(valuesOf));
  if (cause) return !cause.certain && cells.some((cell) => types[cell].notNull) ? undefined : cause;
  const isJsonNull = cells.every((cell) => types[cell].isJson && analysis.values[cell].jsonNull);
  return isJsonNull ? { reason: "as JSON's own null", certain: true } : undefined;
}
