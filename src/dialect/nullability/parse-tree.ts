import { loadModule, type Node, parseSync, type RangeVar } from 'libpg-query';
import type { Routine, Schema, Table } from './schema.js';

/** The statement has something that the walk does not follow. The message follows "it cannot tell". */
export class Unsupported extends Error {}

/** Gives the tree of one statement, or nothing if PostgreSQL's grammar does not take the text. */
export async function parseStatement(text: string | undefined): Promise<Node | undefined> {
  if (!text?.trim()) return undefined;
  await loadModule();
  try {
    const { stmts = [] } = parseSync(text);
    return stmts.length === 1 ? stmts[0].stmt : undefined;
  } catch {
    return undefined;
  }
}

export async function parseExpression(text: string | null | undefined): Promise<Node | undefined> {
  const node = text ? await parseStatement(`select ${text}`) : undefined;
  const target = node && 'SelectStmt' in node ? node.SelectStmt.targetList?.[0] : undefined;
  return target && 'ResTarget' in target ? target.ResTarget.val : undefined;
}

type Kind = Node extends infer Each ? (Each extends unknown ? keyof Each : never) : never;
type Body<Name extends Kind> = Extract<Node, Record<Name, unknown>>[Name];

/** The nodes of one kind in a list. */
export function nodesOf<Name extends Kind>(kind: Name, nodes: readonly (Node | undefined)[] = []): Body<Name>[] {
  return nodes.flatMap((node) => (node && kind in node ? [(node as unknown as Record<Name, Body<Name>>)[kind]] : []));
}

export function namesOf(nodes: readonly Node[] | undefined): string[] {
  return nodesOf('String', nodes).map(({ sval = '' }) => sval);
}

export function tableNameOf({ schemaname, relname }: RangeVar): string[] {
  return schemaname ? [schemaname, relname!] : [relname!];
}

/** Every node below `tree`. `enters` says whether to look inside one. */
export function descendants(tree: unknown, enters: (node: Node) => boolean = () => true, found: Node[] = []): Node[] {
  if (typeof tree !== 'object' || tree === null) return found;
  if (!Array.isArray(tree)) found.push(tree as Node);
  if (enters(tree as Node)) for (const child of Object.values(tree)) descendants(child, enters, found);
  return found;
}

/** Equal for two expressions that are written alike. */
export function fingerprint(tree: unknown): string {
  return JSON.stringify(tree, (key, value: unknown) => (/location|_start$|_end$/.test(key) ? undefined : value));
}

export interface SchemaReader {
  readTable(name: readonly string[]): Promise<Table | undefined>;
  readRoutine(name: readonly string[]): Promise<Routine | undefined>;
}

/** Reads each table and function from the catalog once, when a statement first names it. */
export class CachedSchema implements Schema {
  private readonly tables = new Map<string, Table | undefined>();
  private readonly routines = new Map<string, Routine | undefined>();

  constructor(private readonly reader: SchemaReader) {}

  table(name: readonly string[]): Table | undefined {
    return this.tables.get(name.join('\0'));
  }

  routine(name: readonly string[]): Routine | undefined {
    return this.routines.get(name.join('\0'));
  }

  /** Reads what a tree names, and what the views and functions among those name in turn. */
  async load(tree: unknown): Promise<void> {
    for (const node of descendants(tree)) {
      if ('relname' in node) await this.loadTable(tableNameOf(node as RangeVar));
      else if ('FuncCall' in node) await this.loadRoutine(namesOf(node.FuncCall.funcname));
    }
  }

  private async loadTable(name: readonly string[]): Promise<void> {
    const key = name.join('\0');
    if (this.tables.has(key)) return;
    const table = await this.reader.readTable(name);
    this.tables.set(key, table);
    await this.load(table);
  }

  private async loadRoutine(name: readonly string[]): Promise<void> {
    const key = name.join('\0');
    if (this.routines.has(key)) return;
    const routine = await this.reader.readRoutine(name);
    this.routines.set(key, routine);
    await this.load(routine);
  }
}
