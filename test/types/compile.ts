import path from 'node:path';
import ts from 'typescript';

const root = process.cwd();

const preamble = `
import { Call, Delete, Insert, Select, SelectOne, SelectPage, SelectScroll, SelectStream, SelectValue, SelectValues, Update, sql } from '../../src/index.js';
import type { CallResult, Page, PageRequest, Scroll, ScrollRequest, StatementOptions } from '../../src/index.js';
interface Track { id: number; name: string }
interface Filter { genre?: string; range: { from: number; to?: number } | null }
`;

/** Type-checks each source as a module of its own, in one program, and gives its error messages. */
export function compile(sources: string[], overrides: ts.CompilerOptions = {}): string[][] {
  const options: ts.CompilerOptions = {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
    strict: true,
    experimentalDecorators: true,
    skipLibCheck: true,
    noEmit: true,
    ...overrides,
  };
  const files = new Map(
    sources.map((source, index) => [
      path.join(root, `test/types/case-${index}.ts`).replaceAll('\\', '/'),
      preamble + source,
    ]),
  );
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name) ?? ts.sys.readFile(name);
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files.keys()].map((name) => {
    const file = program.getSourceFile(name);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((diagnostic) =>
      ts.flattenDiagnosticMessageText(diagnostic.messageText, '\n'),
    );
  });
}

/** A member's text inside a class that may hold abstract members and use a type parameter. */
export const inClass = (member: string) => `abstract class Resource<T, Id> { ${member} }`;
