import type TypeScript from 'typescript';
import type { Compiler } from './compiler.js';
import { DeclaredType, type Site, type TypeContext } from './declared-type.js';

export interface DeclaredParameter {
  readonly name: string;
  readonly type: DeclaredType;
  readonly isOptional: boolean;
  readonly isRest: boolean;
}

export interface DeclaredMember {
  readonly site: Site | undefined;
  readonly parameters: readonly DeclaredParameter[];
  readonly result: DeclaredType;
}

/** A class that is marked as a resource. */
export interface DeclaredResource {
  readonly name: string;
  readonly site: Site;
  /** A class inside a function or a namespace cannot be reached without running that. */
  readonly isTopLevel: boolean;
  /** Gives nothing for a member that has no one signature. */
  member(name: string): DeclaredMember | undefined;
  entity(): DeclaredType | undefined;
}

/** Reads the declarations of a project's own source files. */
export class Declarations implements TypeContext {
  readonly checker: TypeScript.TypeChecker;
  private readonly sources: ReadonlySet<TypeScript.SourceFile>;
  private identifiers: Map<string, TypeScript.Identifier[]> | undefined;

  constructor(
    readonly ts: Compiler,
    program: TypeScript.Program,
    sources: readonly TypeScript.SourceFile[],
  ) {
    this.checker = program.getTypeChecker();
    this.sources = new Set(sources);
  }

  resources(): DeclaredResource[] {
    const { ts } = this;
    return this.nodesIn(/@/, ts.isClassDeclaration)
      .filter((node) => node.name && this.isMarked(node, /ArteryResource/))
      .map((node) => ({
        name: node.name!.text,
        site: this.siteOf(node)!,
        isTopLevel: ts.isSourceFile(node.parent),
        member: (name) => this.memberOf(node, name),
        entity: () => this.entityOf(node),
      }));
  }

  /** The files that declare an entity class. */
  entityFiles(): string[] {
    const classes = this.nodesIn(/Entity/, this.ts.isClassDeclaration);
    const entities = classes.filter((node) => this.isMarked(node, /^(View|Child)?Entity$/));
    return [...new Set(entities.map((node) => node.getSourceFile().fileName))];
  }

  /** The values that a root option has in the calls of `forRoot` and `forRootAsync`. `undefined` is one that is no literal. */
  rootOption(name: string, isOwn: (file: string) => boolean): (string | undefined)[] {
    const { ts, checker } = this;
    const calls = this.nodesIn(/ArteryModule/, ts.isCallExpression).filter(
      (call) =>
        /ArteryModule\s*\.forRoot(Async)?$/.test(call.expression.getText()) && isOwn(call.getSourceFile().fileName),
    );
    const propertyOf = (type: TypeScript.Type | undefined, key: string): TypeScript.Type | undefined => {
      const symbol = type?.getProperty(key);
      return symbol && checker.getTypeOfSymbol(symbol);
    };
    const resultOf = (type: TypeScript.Type | undefined): TypeScript.Type | undefined => {
      const signature = type?.getCallSignatures().at(0) ?? type?.getConstructSignatures().at(0);
      return signature && checker.getAwaitedType(signature.getReturnType());
    };
    return calls.flatMap(({ arguments: [argument] }) => {
      const given = argument && checker.getTypeAtLocation(argument);
      const maker = resultOf(propertyOf(given, 'useClass') ?? propertyOf(given, 'useExisting'));
      const options = resultOf(propertyOf(given, 'useFactory') ?? propertyOf(maker, 'createArteryOptions')) ?? given;
      const symbol = options?.getProperty(name);
      if (!symbol) return [];
      const type = checker.getTypeOfSymbol(symbol);
      if (type.isStringLiteral()) return [type.value];
      // Options that are typed as the library's own show only in the literals that the project writes.
      const written = this.nodesIn(new RegExp(`\\b${name}:`), ts.isPropertyAssignment).filter(
        (node) =>
          node.name.getText() === name &&
          checker.getContextualType(node.parent) &&
          /Artery/.test(node.getSourceFile().text),
      );
      return written.map(({ initializer }) => (ts.isStringLiteralLike(initializer) ? initializer.text : undefined));
    });
  }

  siteOf(node: TypeScript.Node): Site | undefined {
    const file = node.getSourceFile();
    if (!this.sources.has(file)) return undefined;
    const name = (node as TypeScript.NamedDeclaration).name ?? node;
    const { line, character } = file.getLineAndCharacterOfPosition(name.getStart());
    const starts = file.getLineStarts();
    const textAt = (index: number): string => file.text.slice(starts[index], starts[index + 1]).trimEnd();
    const comments: Site['comments'] = () => {
      let first = file.getLineAndCharacterOfPosition(node.getStart()).line;
      while (first > 0 && /^\s*(\/\/|\/?\*)/.test(textAt(first - 1))) first--;
      const text = file.text.slice(starts[first], starts[line + 1]);
      return [...text.matchAll(/\/[/*].*/g)].map((match) => ({ text: match[0], offset: starts[first] + match.index }));
    };
    return {
      file: file.fileName,
      line: line + 1,
      column: character + 1,
      length: name.getWidth(),
      code: textAt(line),
      comments,
    };
  }

  /**
   * Whether only one member uses this type node: it is in that member's signature, or in a named type that nothing else
   * uses.
   */
  isExclusive(node: TypeScript.Node, seen: readonly TypeScript.Node[] = []): boolean {
    const { ts } = this;
    const owner = ts.findAncestor(node, (each) => ts.isClassElement(each) || ts.isStatement(each));
    if (!owner || seen.includes(owner) || !this.sources.has(owner.getSourceFile())) return false;
    if (ts.isClassElement(owner)) {
      const { type } = owner as TypeScript.PropertyDeclaration;
      const result = type && ts.isFunctionTypeNode(type) ? type.type : ts.isMethodDeclaration(owner) ? type : undefined;
      return result !== undefined && node.pos >= result.pos && node.end <= result.end;
    }
    if (!ts.isInterfaceDeclaration(owner) && !ts.isTypeAliasDeclaration(owner)) return false;
    const uses = this.usesOf(owner.name);
    return uses.length === 1 && this.isExclusive(uses[0], [...seen, owner]);
  }

  private usesOf(name: TypeScript.Identifier): TypeScript.Identifier[] {
    const { ts } = this;
    if (!this.identifiers) {
      const identifiers = (this.identifiers = new Map<string, TypeScript.Identifier[]>());
      for (const node of this.nodesIn(/^/, ts.isIdentifier)) {
        if (!identifiers.get(node.text)?.push(node)) identifiers.set(node.text, [node]);
      }
    }
    const symbol = this.symbolOf(name);
    // An import or export is no use, unless it renames the type, whose further uses then go by another name.
    const passesOn = ({ parent }: TypeScript.Node): boolean =>
      ts.isImportOrExportSpecifier(parent) && !parent.propertyName;
    return this.identifiers
      .get(name.text)!
      .filter((node) => node !== name && !passesOn(node) && this.symbolOf(node) === symbol);
  }

  private memberOf(owner: TypeScript.ClassDeclaration, name: string): DeclaredMember | undefined {
    const { ts, checker } = this;
    const symbol = checker.getTypeAtLocation(owner).getProperty(name);
    const signatures = symbol ? checker.getNonNullableType(checker.getTypeOfSymbol(symbol)).getCallSignatures() : [];
    if (signatures.length !== 1) return undefined;
    const [signature] = signatures;
    const node = signature.declaration?.type as TypeScript.TypeNode | undefined;
    const result = signature.getReturnType();
    return {
      site: symbol!.valueDeclaration && this.siteOf(symbol!.valueDeclaration),
      result: new DeclaredType(this, result, node && checker.getTypeFromTypeNode(node) === result ? node : undefined),
      parameters: signature.parameters.map((parameter, index) => {
        const declaration = parameter.valueDeclaration as TypeScript.ParameterDeclaration | undefined;
        return {
          name: declaration && !ts.isIdentifier(declaration.name) ? `argument ${index + 1}` : parameter.name,
          type: new DeclaredType(this, checker.getTypeOfSymbol(parameter)),
          isOptional: Boolean(declaration?.questionToken ?? declaration?.initializer),
          isRest: declaration?.dotDotDotToken !== undefined,
        };
      }),
    };
  }

  /** The instances of the class in the option `entity`, or the type argument of an EntitySchema or of CrudResource. */
  private entityOf(owner: TypeScript.ClassDeclaration): DeclaredType | undefined {
    const { ts, checker } = this;
    const given = ts
      .getDecorators(owner)!
      .flatMap(({ expression }) => (ts.isCallExpression(expression) ? expression.arguments : []));
    const symbol = given.map((argument) => checker.getTypeAtLocation(argument).getProperty('entity')).find(Boolean);
    const [base] = checker.getTypeAtLocation(owner).getBaseTypes() ?? [];
    const holder = symbol ? checker.getTypeOfSymbol(symbol) : base;
    const type =
      holder?.getConstructSignatures().at(0)?.getReturnType() ??
      (holder as TypeScript.TypeReference | undefined)?.typeArguments?.[0];
    return type && new DeclaredType(this, type);
  }

  /** By the decorator's own name, or by one that the project's own decorator calls. */
  private isMarked(node: TypeScript.ClassDeclaration, names: RegExp): boolean {
    const { ts } = this;
    return (ts.getDecorators(node) ?? []).some(({ expression }) => {
      const symbol = this.symbolOf(ts.isCallExpression(expression) ? expression.expression : expression);
      const declaration = symbol?.valueDeclaration;
      const isOwn = declaration && this.sources.has(declaration.getSourceFile());
      return names.test(symbol?.name ?? '') || (isOwn === true && names.test(declaration.getText()));
    });
  }

  private symbolOf(node: TypeScript.Node): TypeScript.Symbol | undefined {
    const symbol = this.checker.getSymbolAtLocation(node);
    return symbol && symbol.flags & this.ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The nodes of a kind, in the files whose text matches. */
  private nodesIn<Found extends TypeScript.Node>(text: RegExp, is: (node: TypeScript.Node) => node is Found): Found[] {
    const found: Found[] = [];
    const visit = (node: TypeScript.Node): void => {
      if (is(node)) found.push(node);
      this.ts.forEachChild(node, visit);
    };
    for (const file of this.sources) if (text.test(file.text)) visit(file);
    return found;
  }
}
