import type { CommonTableExpr, Node, WithClause } from 'libpg-query';
import { descendants, namesOf, nodesOf, Unsupported } from './parse-tree.js';
import type { Schema, SqlRules } from './schema.js';
import { innerScope, type ParameterUse, type Relation, renamed, type Scope, Walk } from './scope.js';
import { select } from './select.js';
import { anyOf, Facts, neverNull, type NullCause, nullable, unknown, type Value } from './value.js';
import { insert, remove, update } from './writes.js';

export interface AnalysisRequest {
  readonly tree: Node | undefined;
  readonly rules: SqlRules;
  readonly schema: Schema;
  /** The names of the columns, as the database gives them. */
  readonly names: readonly string[];
  /** The parameters, counted from 1, that may be NULL or hold one. */
  readonly nullParameters: ReadonlySet<number>;
  /** The statement skips a row that it cannot write, in words that the tree does not show. */
  readonly ignoresRows?: boolean;
}

/** What a walk has found of one statement. */
export class Analysis {
  readonly values: readonly Value[];
  readonly uses: readonly ParameterUse[];
  /** Why the statement may give no row, unless it always gives one. */
  readonly noRow: NullCause | undefined;
  private readonly facts: Facts;

  constructor(request: AnalysisRequest) {
    const walk = new Walk(request.rules, request.schema, query);
    let relation: Relation;
    try {
      relation = walkStatement(walk, request);
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      const value = (): Value => unknown(error.message);
      relation = { facts: [], exists: value(), columns: request.names.map((name) => ({ name, value: value() })) };
    }
    this.values = relation.columns.map(({ value }) => value);
    this.uses = walk.uses;
    this.facts = new Facts().with(relation.facts);
    const absence = new Facts().causeOf((!request.ignoresRows && relation.exists) || nullable(''));
    this.noRow = absence && {
      ...absence,
      reason: absence.certain ? 'when the statement gives no row' : absence.reason,
    };
  }

  /** Why all of `values` can be NULL at once, in a row where each list of `present` has a value that is not. */
  causeOf(values: readonly Value[], present: readonly (readonly Value[])[] = []): NullCause | undefined {
    return this.facts.with(present.map((some) => anyOf(some))).prove(anyOf(values));
  }
}

function walkStatement(walk: Walk, { tree, names, nullParameters }: AnalysisRequest): Relation {
  if (!tree) throw new Unsupported('because the statement has syntax that the check cannot read');
  const changes = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt', 'LockingClause'];
  walk.trustsForeignKeys = !descendants(tree).some((node) => changes.some((kind) => kind in node));
  const parameter = (number: number): Value =>
    walk.shared(`$${number}`, [], () => {
      const create = (traits?: Partial<Value>): Value =>
        nullParameters.has(number) ? nullable('from an argument that may be null', traits) : neverNull(traits);
      return create({ parameter: number, element: create() });
    });
  const relation = query(tree, { walk, parameter, ctes: new Map(), callers: [] });
  // PostgreSQL cuts a long name, and MySQL and SQLite ignore its case.
  const isMisplaced = ({ name }: { name: string }, index: number): boolean =>
    name !== '' && !/^(column\d+|_?rowid_?|oid)$/.test(name) && name.toLowerCase() !== names[index].toLowerCase();
  if (relation.columns.length !== names.length || relation.columns.some(isMisplaced)) {
    throw new Unsupported('because the columns that it selects are not all known');
  }
  return relation;
}

function query(node: Node, outer: Scope): Relation {
  outer.walk.step();
  const scope = withCtes((Object.values(node)[0] as { withClause?: WithClause }).withClause, outer);
  if ('SelectStmt' in node) return select(node.SelectStmt, scope);
  if ('InsertStmt' in node) return insert(node.InsertStmt, scope);
  if ('UpdateStmt' in node) return update(node.UpdateStmt, scope);
  if ('DeleteStmt' in node) return remove(node.DeleteStmt, scope);
  throw new Unsupported('because the check does not follow this kind of statement');
}

/** Each mention of a CTE walks it anew, since a fact about the row of one mention says nothing of another's. */
function withCtes(clause: WithClause | undefined, outer: Scope): Scope {
  if (!clause) return outer;
  // In SQLite, the CTEs of a clause see each other with or without RECURSIVE.
  const seesAll = clause.recursive === true || outer.walk.rules.family === 'sqlite';
  const all = new Map(outer.ctes);
  for (const cte of nodesOf('CommonTableExpr', clause.ctes)) {
    const scope = { ...innerScope(outer), ctes: seesAll ? all : new Map(all) };
    all.set(cte.ctename!, () => (seesAll ? recursive(cte, scope) : named(cte, query(cte.ctequery!, scope))));
  }
  return { ...innerScope(outer), ctes: all };
}

function named(cte: CommonTableExpr, relation: Relation): Relation {
  const { search_clause: search, cycle_clause: cycle } = cte;
  const added = [search?.search_seq_column, cycle?.cycle_mark_column, cycle?.cycle_path_column].flatMap((name) =>
    name ? [{ name, value: neverNull() }] : [],
  );
  return { ...relation, columns: [...renamed(relation.columns, namesOf(cte.aliascolnames)), ...added] };
}

/** Starts from the rows of the first arm, and walks again until no further column turns out nullable. */
function recursive(cte: CommonTableExpr, scope: Scope): Relation {
  const name = cte.ctename!;
  const isMention = (node: Node): boolean => 'RangeVar' in node && node.RangeVar.relname === name;
  const [statement] = nodesOf('SelectStmt', [cte.ctequery]);
  if (!descendants(cte.ctequery).some(isMention)) return named(cte, query(cte.ctequery!, scope));
  let first = statement;
  while (first?.larg && descendants(first).some(isMention)) first = first.larg;
  if (!first || descendants(first).some(isMention)) throw new Unsupported(`because ${name} has no first arm`);

  const snapshot = (relation: Relation, previous?: Relation): Relation => ({
    facts: [],
    isOpen: relation.isOpen,
    columns: renamed(relation.columns, namesOf(cte.aliascolnames)).map(({ name, value }, index) => {
      const earlier = previous?.columns[index].value.cause(new Facts());
      const cause = earlier ?? new Facts().with(relation.facts).prove(value);
      return { name, value: { type: value.type, jsonNull: value.jsonNull, cause: () => cause } };
    }),
  });
  const state = ({ columns }: Relation): string =>
    columns.map(({ value }) => `${!value.cause(new Facts())} ${!value.jsonNull}`).join();
  let rows = snapshot(query({ SelectStmt: { withClause: statement.withClause, ...first } }, scope));
  for (;;) {
    const known = rows;
    const ctes = new Map(scope.ctes).set(name, () => snapshot(known));
    rows = snapshot(query(cte.ctequery!, { ...scope, ctes }), known);
    if (state(rows) === state(known)) return named(cte, rows);
  }
}
