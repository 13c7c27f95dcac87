// Reads the JSDoc comments that an editor shows for the public API. TypeScript takes a decorator in an example for a
// JSDoc tag, and cuts the example off there. So examples write `\@Select`, and this file reads the comments' raw text.
import { relative } from 'node:path';
import ts from 'typescript';

/** Nest calls these methods, and users do not, so they need no example. */
const CALLED_BY_NEST = new Set(['catch', 'onApplicationShutdown']);

/** These have no error of their own, so they need no `@throws`. */
const NEVER_THROW = new Set(['captureSql', 'createMemberDecorator', 'createResourceDecorator']);

const EXAMPLE = /^ *\* @example\n(?: *\* ```ts\n([^]*?)^ *\* ```$)?/gm;

/** Each `@example` in a source file. Its `code` is undefined if it is not a fenced `ts` block. */
export function examplesIn(file) {
  const text = ts.sys.readFile(file).replaceAll('\r\n', '\n');
  return [...text.matchAll(EXAMPLE)].map(({ 1: code, index }) => ({
    file,
    line: text.slice(0, index).split('\n').length + 2,
    code: code?.replace(/^ *\* ?/gm, '').replaceAll('\\@', '@'),
    fault: faultOf(code),
  }));
}

function faultOf(code) {
  if (code === undefined) return 'The @example is not a fenced ts block, so it cannot be compiled.';
  return /\s@\w/.test(code) ? 'An editor would cut this example off at its decorator. Write \\@ for @.' : undefined;
}

/** Finds the exports, members and options that lack a sentence, and the callable ones that lack an example or `@throws`. */
export function missingComments(program, entryPoints) {
  const checker = program.getTypeChecker();
  const faults = new Set();
  const visited = new Set();

  const declarationsOf = (symbol) =>
    (symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)?.declarations?.filter(isOurs) ??
    [];

  function demand(node, isCallable) {
    const name = node.name.getText();
    const comment = commentOf(node);
    const lacks = (what) => faults.add(`${placeOf(node)}: ${name} has no ${what}.`);
    if (!/\w.*\.`?(\s|$)/s.test(comment.split(/^@/m)[0])) lacks('JSDoc sentence');
    if (!isCallable || CALLED_BY_NEST.has(name)) return;
    if (!/^@example$/m.test(comment)) lacks('@example');
    if (!/^@throws \w/m.test(comment) && !NEVER_THROW.has(name)) lacks('@throws');
  }

  // Follows a signature into the types that it names, since users meet their properties although some are not exported.
  function visit(node) {
    if (!node || visited.has(node) || isHidden(node)) return;
    visited.add(node);
    // A conditional type computes another type, and its object types are patterns that nobody writes.
    if (ts.isConditionalTypeNode(node) || ts.isBlock(node) || ts.isDecorator(node)) return;
    if (node.operator === ts.SyntaxKind.KeyOfKeyword) return;
    if (isMember(node) && !isIncidental(node)) demand(node, isCalledByUsers(node));
    if (ts.isTypeReferenceNode(node) || ts.isExpressionWithTypeArguments(node)) {
      declarationsOf(checker.getSymbolAtLocation(node.typeName ?? node.expression)).forEach(visit);
    }
    if (ts.isVariableDeclaration(node) || ts.isParameter(node)) return visitValue(node);
    ts.forEachChild(node, visit);
  }

  function visitValue(node) {
    if (node.type) return visit(node.type);
    declarationsOf(checker.getTypeAtLocation(node).symbol).forEach(visit);
  }

  function isCalledByUsers(member) {
    const { parent } = member;
    if (ts.isClassDeclaration(parent)) return checker.getTypeAtLocation(member).getCallSignatures().length > 0;
    // The other interfaces are options and results, or users implement them.
    return ['CrudResource', 'SqlTag'].includes(parent.name?.text);
  }

  for (const entryPoint of entryPoints) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entryPoint)))) {
      const declarations = declarationsOf(symbol);
      const main = declarations.find(ts.isClassDeclaration) ?? declarations[0];
      demand(main, ts.isFunctionDeclaration(main) || ts.isVariableDeclaration(main));
      declarations.forEach(visit);
    }
  }
  return [...faults];
}

/** Finds the calls in an example for which an editor shows no text, as it does for an overload with no comment. */
export function emptyHovers(service, source) {
  const checker = service.getProgram().getTypeChecker();
  const found = [];
  (function visit(node) {
    const callee = ts.isCallExpression(node) ? node.expression : ts.isTaggedTemplateExpression(node) && node.tag;
    const name = callee && (callee.name ?? callee);
    const signature = name && ts.isIdentifier(name) && checker.getResolvedSignature(node)?.declaration;
    if (signature && isOurs(signature) && !isDeclaredIn(source, checker.getSymbolAtLocation(name))) {
      const { documentation } = service.getQuickInfoAtPosition(source.fileName, name.getStart());
      if (!documentation?.length) found.push({ start: name.getStart(), name: name.text });
    }
    ts.forEachChild(node, visit);
  })(source);
  return found;
}

/** Whether a property only narrows another type or carries a compile error, as in `Options & { entity?: Class }`. */
function isIncidental({ parent }) {
  if (!ts.isTypeLiteralNode(parent) || parent.getText().includes('\n')) return false;
  return [ts.isIntersectionTypeNode, ts.isTypeReferenceNode, ts.isCallSignatureDeclaration].some((is) =>
    is(parent.parent),
  );
}

function isDeclaredIn(source, symbol) {
  return symbol?.valueDeclaration?.getSourceFile() === source;
}

function isOurs(node) {
  return /^src[\\/]/.test(relative('.', node.getSourceFile().fileName));
}

function isMember(node) {
  const { PropertySignature, MethodSignature, PropertyDeclaration, MethodDeclaration, GetAccessor } = ts.SyntaxKind;
  return [PropertySignature, MethodSignature, PropertyDeclaration, MethodDeclaration, GetAccessor].includes(node.kind);
}

/** Whether a declaration is left out of the .d.ts files, or cannot be used from outside. */
function isHidden(node) {
  if (!isMember(node) && !ts.isConstructorDeclaration(node)) return false;
  if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private || commentOf(node).includes('@internal'))
    return true;
  const isSame = (other) => other !== node && ts.isMethodDeclaration(other) && other.name.text === node.name?.text;
  return Boolean(node.body) && node.parent.members.some(isSame);
}

function commentOf(node) {
  const owner = ts.isVariableDeclaration(node) ? node.parent.parent : node;
  const { text } = owner.getSourceFile();
  const comments = (ts.getLeadingCommentRanges(text, owner.pos) ?? []).map(({ pos, end }) => text.slice(pos, end));
  const comment = comments.findLast((each) => each.startsWith('/**')) ?? '';
  return comment.replace(/^\/\*\*|\*\/$|^ *\* ?/gm, '').trim();
}

function placeOf(node) {
  const source = node.getSourceFile();
  return `${relative('.', source.fileName)}:${source.getLineAndCharacterOfPosition(node.name.getStart()).line + 1}`;
}
