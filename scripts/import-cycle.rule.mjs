import { readFileSync, statSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

/** By file. An editor keeps ESLint running, so an entry holds only while its file is unchanged. */
const parsed = new Map();

/** The source file that a relative import names. An import gives the extension of the compiled file. */
function fileOf(specifier, importer) {
  if (typeof specifier !== 'string' || !specifier.startsWith('.')) return undefined;
  return resolve(dirname(importer), specifier.replace(/\.js$/, '.ts'));
}

function specifierOf(node) {
  if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) return node.moduleSpecifier?.text;
  if (ts.isImportTypeNode(node)) return node.argument.literal?.text;
  const isDynamicImport = ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword;
  return isDynamicImport ? node.arguments[0]?.text : undefined;
}

function readImports(file) {
  const imports = [];
  function visit(node) {
    const imported = fileOf(specifierOf(node), file);
    if (imported) imports.push(imported);
    ts.forEachChild(node, visit);
  }
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest));
  return imports;
}

function importsOf(file) {
  const changed = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (changed === undefined) return [];
  if (parsed.get(file)?.changed !== changed) {
    parsed.set(file, { changed, imports: readImports(file) });
  }
  return parsed.get(file).imports;
}

/** The shortest chain of imports from one file to another, with both ends. */
function chainBetween(start, end) {
  const chains = new Map([[start, [start]]]);
  for (const [file, chain] of chains) {
    if (file === end) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

/** Refuses an import that leads back to its own file. Type imports count: a reader has to follow them too. */
export default {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      cycle: 'These files import each other in a circle: {{chain}}. Move what they share to a file below them.',
    },
  },
  create(context) {
    const { filename } = context;

    function check(node) {
      const imported = fileOf(node.source?.value, filename);
      const back = imported && chainBetween(imported, filename);
      if (!back) return;
      const chain = [filename, ...back].map((file) => relative(dirname(filename), file)).join(' -> ');
      context.report({ node, messageId: 'cycle', data: { chain } });
    }

    return { 'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': check };
  },
};
