import type { Node, WindowDef } from 'libpg-query';
import { Unsupported } from './parse-tree.js';
import type { Schema, SqlRules, Table, TableColumn } from './schema.js';
import { unknown, type Value } from './value.js';

export interface Column {
  /** Empty where the database makes the name up. */
  readonly name: string;
  readonly value: Value;
}

/** The rows of a query, described by one of them. */
export interface Relation {
  readonly columns: readonly Column[];
  /** What is not NULL in every row. */
  readonly facts: readonly Value[];
  /** If this is not NULL, there is at least one row. */
  readonly exists?: Value;
  /** It may have more columns than are known. */
  readonly isOpen?: boolean;
}

/** An item of a FROM clause, as a qualified name finds it. */
export interface Source {
  readonly alias: string;
  readonly columns: readonly Column[];
  readonly hidden?: readonly Column[];
  /** The whole row, as in `to_json(t)`. */
  readonly row: Value;
}

export interface FromClause extends Relation {
  readonly sources: readonly Source[];
  /** Set when it is all the rows of one table. `row` is that of its columns' `origin`. */
  readonly whole?: { readonly table: Table; readonly row: object };
}

/** The rows that an aggregate reads. */
export interface Group {
  readonly input: Scope;
  /** Is NULL for a group of no rows. */
  readonly hasRows: Value;
  /** Gives the stand-in for an expression that ROLLUP or CUBE leaves NULL in its totals. */
  rolledUp?(node: Node | Value): { readonly value: Value; readonly kept: Value } | undefined;
}

/** A parameter that stands beside a column in a comparison, or is stored in one. */
export interface ParameterUse {
  readonly parameter: number;
  readonly table: string;
  readonly column: TableColumn;
  readonly refusesNull: boolean;
}

const MOST_STEPS = 20_000;

/** What the scopes of one statement share. */
export class Walk {
  readonly uses: ParameterUse[] = [];
  readonly tableColumns = new Map<object, Table>();
  /** A statement that writes or locks rows may not see the row that a foreign key refers to. */
  trustsForeignKeys = true;
  private readonly ids = new Map<Value, number>();
  private readonly expressions = new Map<string, Value>();
  private steps = 0;

  constructor(
    readonly rules: SqlRules,
    readonly schema: Schema,
    readonly query: (node: Node, outer: Scope) => Relation,
  ) {}

  /** Makes equal expressions one Value, so that a fact about one holds for the other. */
  shared(operator: string, operands: readonly Value[], create: () => Value): Value {
    for (const operand of operands) if (!this.ids.has(operand)) this.ids.set(operand, this.ids.size);
    const key = `${operands.map((operand) => this.ids.get(operand)).join()} ${operator}`;
    if (!this.expressions.has(key)) this.expressions.set(key, create());
    return this.expressions.get(key)!;
  }

  /** A view or a CTE is walked anew at each mention, which a deep stack of them multiplies. */
  step(): void {
    if (++this.steps > MOST_STEPS) throw new Unsupported('because the statement is too large to follow');
  }
}

/** What the names in an expression mean. */
export interface Scope {
  readonly walk: Walk;
  readonly outer?: Scope;
  readonly from?: FromClause;
  readonly ctes: ReadonlyMap<string, () => Relation>;
  readonly parameter: (number: number) => Value;
  /** The SQL functions whose bodies are being walked. */
  readonly callers: readonly object[];
  /** The select list, where the database lets a condition name its aliases. */
  readonly aliased?: (name: string, column: Value | undefined) => Value | undefined;
  readonly group?: Group;
  /** What holds in every row that a window function reads. */
  readonly windowFacts?: readonly Value[];
  readonly windows?: readonly WindowDef[];
  /** The select list has several set-returning functions, and the shorter ones are padded with NULL. */
  readonly padsSets?: boolean;
}

export function innerScope(outer: Scope, from?: FromClause): Scope {
  const { walk, ctes, parameter, callers } = outer;
  return { walk, ctes, parameter, callers, outer, from };
}

export function findSource(scope: Scope | undefined, alias: string): Source | undefined {
  return scope && (scope.from?.sources.find((source) => source.alias === alias) ?? findSource(scope.outer, alias));
}

/** The value of `column`, `table.column` or a table's whole row, with the scope that has it. */
export function findColumn(start: Scope, names: readonly string[]): { value: Value; scope?: Scope } {
  const [name, alias] = names.toReversed();
  const missing = { value: unknown(`from ${names.join('.')}, whose definition is not known`) };
  for (let scope: Scope | undefined = start; scope; scope = scope.outer) {
    const { from, group } = scope;
    const sources = from?.sources.filter((source) => alias === undefined || source.alias === alias) ?? [];
    if (alias !== undefined && sources.length === 0) continue;
    const visible = alias === undefined ? (from?.columns ?? []) : sources.flatMap(({ columns }) => columns);
    let matches = visible.filter((column) => column.name === name);
    if (matches.length === 0) matches = sources.flatMap(({ hidden = [] }) => hidden.filter((c) => c.name === name));
    if (matches.length > 1) return missing;
    const column = matches.at(0)?.value;
    const value = (alias === undefined ? scope.aliased?.(name, column) : undefined) ?? column;
    if (value) return { value: group?.rolledUp?.(value)?.value ?? value, scope };
    if (alias !== undefined || from?.isOpen) return missing;
  }
  const row = alias === undefined && start.walk.rules.family === 'postgres' && findSource(start, name)?.row;
  return row ? { value: row } : missing;
}

/** Gives the first columns the names of an alias's list. */
export function renamed(columns: readonly Column[], names: readonly string[]): Column[] {
  return columns.map(({ name, value }, index) => ({ name: names[index] ?? name, value }));
}
