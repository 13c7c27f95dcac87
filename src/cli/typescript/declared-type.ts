import type TypeScript from 'typescript';
import type { Compiler } from './compiler.js';

export type Primitive = 'string' | 'number' | 'boolean' | 'bigint';

/** A place in the project's source. Lines and columns count from 1. */
export interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly length: number;
  /** The text of the line. */
  readonly code: string;
  /** The comments above it and at the end of its line, each with its offset in the file. */
  comments(): { readonly text: string; readonly offset: number }[];
}

/** A type as it is written, which a fix can replace. */
export interface WrittenType {
  readonly file: string;
  readonly start: number;
  readonly end: number;
  readonly text: string;
  /** `[]` follows it, so that a union in its place needs brackets. */
  readonly isElement: boolean;
  /** Whether changing it changes the type of one member and of nothing else. */
  isExclusive(): boolean;
}

export interface TypeContext {
  readonly ts: Compiler;
  readonly checker: TypeScript.TypeChecker;
  /** Gives nothing for a node outside the project. */
  siteOf(node: TypeScript.Node): Site | undefined;
  isExclusive(node: TypeScript.Node): boolean;
}

export interface DeclaredProperty {
  readonly name: string;
  readonly type: DeclaredType;
  readonly isOptional: boolean;
  /** A class declares it, and no interface or type literal does. */
  readonly isOfClass: boolean;
  readonly site: () => Site | undefined;
}

const LISTS = /^(Readonly)?(Array|Set)$|^Iterable$/;

/** A type of the project, with the place where it is written if that is known. */
export class DeclaredType {
  constructor(
    private readonly context: TypeContext,
    private readonly type: TypeScript.Type,
    private readonly node?: TypeScript.TypeNode,
  ) {}

  get text(): string {
    const text = this.node?.getText().replace(/\s+/g, ' ');
    return text && text.length <= 60 ? text : this.context.checker.typeToString(this.type);
  }

  get written(): WrittenType | undefined {
    const { node, context } = this;
    if (!node) return undefined;
    const isExclusive = (): boolean => context.isExclusive(node);
    return {
      file: node.getSourceFile().fileName,
      start: node.getStart(),
      end: node.end,
      text: node.getText(),
      isElement: context.ts.isArrayTypeNode(node.parent),
      isExclusive,
    };
  }

  /** `any`, `unknown`, `void` and a type parameter say nothing that could be wrong. */
  get isAny(): boolean {
    const { Any, Unknown, Void, Instantiable, StringLike } = this.context.ts.TypeFlags;
    return this.parts().some(({ flags }) => flags & (Any | Unknown | Void | Instantiable) && !(flags & StringLike));
  }

  get admitsNull(): boolean {
    return this.isAny || this.parts().some(({ flags }) => flags & this.context.ts.TypeFlags.Null);
  }

  get admitsUndefined(): boolean {
    return this.isAny || this.parts().some(({ flags }) => flags & this.context.ts.TypeFlags.Undefined);
  }

  /** The members of a union, without null and undefined. */
  get alternatives(): DeclaredType[] {
    const { Null, Undefined, Never } = this.context.ts.TypeFlags;
    const parts = this.parts().filter(({ flags }) => !(flags & (Null | Undefined | Never)));
    return parts.map((part) => new DeclaredType(this.context, part, parts.length === 1 ? this.bareNode() : undefined));
  }

  /** A branded `number & { brand }` is a number. */
  get primitive(): Primitive | undefined {
    const { StringLike, NumberLike, BooleanLike, BigIntLike } = this.context.ts.TypeFlags;
    const parts = this.type.isIntersection() ? this.type.types : [this.type];
    const flags = parts.reduce((all, part) => all | part.flags, 0);
    if (flags & StringLike) return 'string';
    if (flags & NumberLike) return 'number';
    return flags & BooleanLike ? 'boolean' : flags & BigIntLike ? 'bigint' : undefined;
  }

  get literal(): string | number | boolean | undefined {
    const { type, context } = this;
    if (type.isStringLiteral() || type.isNumberLiteral()) return type.value;
    return type.flags & context.ts.TypeFlags.BooleanLiteral ? context.checker.typeToString(type) === 'true' : undefined;
  }

  get isEnum(): boolean {
    return (this.type.flags & this.context.ts.TypeFlags.EnumLike) !== 0;
  }

  /** The name of a class or an interface. */
  get name(): string | undefined {
    return this.type.getSymbol()?.name;
  }

  get isFunction(): boolean {
    return this.type.getCallSignatures().length > 0;
  }

  /** Whether every value of the primitive type fits, as it does in `{}`. */
  takes(primitive: Primitive): boolean {
    const { checker } = this.context;
    const types = {
      string: 'getStringType',
      number: 'getNumberType',
      boolean: 'getBooleanType',
      bigint: 'getBigIntType',
    } as const;
    return checker.isTypeAssignableTo(checker[types[primitive]](), this.type);
  }

  /** The element type of an array, a tuple, a Set or an Iterable. */
  get element(): DeclaredType | undefined {
    const { checker, ts } = this.context;
    const node = this.bareNode();
    if (LISTS.test(this.name ?? '')) {
      const inner = node && ts.isArrayTypeNode(node) ? node.elementType : this.argumentNode(LISTS);
      return this.argument(inner && ts.isParenthesizedTypeNode(inner) ? inner.type : inner);
    }
    const element = !this.primitive && checker.isArrayLikeType(this.type) && this.type.getNumberIndexType();
    return element ? new DeclaredType(this.context, element) : undefined;
  }

  /** What a promise resolves to. */
  get awaited(): DeclaredType {
    const type = this.context.checker.getAwaitedType(this.type) ?? this.type;
    return new DeclaredType(this.context, type, this.argumentNode(/^Promise(Like)?$/));
  }

  /** The rows of a stream. */
  get yielded(): DeclaredType | undefined {
    const streams = /^Async(Iterable|IterableIterator|Generator)$/;
    return streams.test(this.name ?? '') ? this.argument(this.argumentNode(streams)) : undefined;
  }

  /** The rows of a page or a scroll. */
  get item(): DeclaredType | undefined {
    const item = this.properties.find(({ name }) => name === 'items')?.type.alternatives[0]?.element;
    const isOwn = item && !/^(Page|Scroll)$/.test(this.name ?? '');
    return isOwn ? item : item && new DeclaredType(this.context, item.type, this.argumentNode(/^(Page|Scroll)$/));
  }

  /** The type of `Record<string, ...>`'s values. */
  get indexed(): DeclaredType | undefined {
    const type = this.context.checker.getNonNullableType(this.type).getStringIndexType();
    return type && new DeclaredType(this.context, type);
  }

  /** Gives the data properties that every member of a union has. Methods are left out, and getters unless asked for. */
  propertiesWith({ getters }: { getters: boolean }): DeclaredProperty[] {
    const { context } = this;
    const { checker, ts } = context;
    return checker.getPropertiesOfType(checker.getNonNullableType(this.type)).flatMap((symbol) => {
      const { Method, Accessor, Optional } = ts.SymbolFlags;
      if (symbol.flags & (getters ? Method : Method | Accessor) || /^(__@|#)/.test(symbol.name)) return [];
      const declarations = symbol.declarations ?? [];
      if (!getters && declarations.some(ts.isGetAccessor)) return [];
      const type = checker.getTypeOfSymbol(symbol);
      const [declaration] = declarations as (TypeScript.PropertySignature | undefined)[];
      // A mapped or generic type gives a property another type than its declaration has.
      const node = declarations.length === 1 ? declaration?.type : undefined;
      const isAsWritten = node && this.isSame(checker.getTypeFromTypeNode(node), type);
      return {
        name: symbol.name,
        type: new DeclaredType(context, type, isAsWritten ? node : undefined),
        isOptional: (symbol.flags & Optional) !== 0,
        isOfClass:
          declarations.length > 0 && declarations.every((each) => ts.isClassLike(each.parent) || ts.isParameter(each)),
        site: () => declaration && context.siteOf(declaration),
      };
    });
  }

  get properties(): DeclaredProperty[] {
    return this.propertiesWith({ getters: false });
  }

  hasMethod(name: string): boolean {
    return this.type.getProperty(name) !== undefined;
  }

  is(other: DeclaredType): boolean {
    return this.type === other.type;
  }

  private isSame(written: TypeScript.Type, type: TypeScript.Type): boolean {
    const defined = (each: TypeScript.Type): TypeScript.Type[] =>
      this.parts(each).filter(({ flags }) => !(flags & this.context.ts.TypeFlags.Undefined));
    const [these, those] = [defined(written), defined(type)];
    return these.length === those.length && these.every((part) => those.includes(part));
  }

  private parts(type = this.type): readonly TypeScript.Type[] {
    return type.isUnion() ? type.types : [type];
  }

  private argument(node: TypeScript.TypeNode | undefined): DeclaredType | undefined {
    const type = this.context.checker.getTypeArguments(this.type as TypeScript.TypeReference).at(0);
    return type && new DeclaredType(this.context, type, node);
  }

  private argumentNode(names: RegExp): TypeScript.TypeNode | undefined {
    const node = this.bareNode();
    const isNamed = node && this.context.ts.isTypeReferenceNode(node) && names.test(node.typeName.getText());
    return isNamed ? node.typeArguments?.[0] : undefined;
  }

  /** The node without brackets, `readonly`, `| null` and `| undefined`. */
  private bareNode(node = this.node): TypeScript.TypeNode | undefined {
    const { ts } = this.context;
    if (!node) return undefined;
    const isReadonly = ts.isTypeOperatorNode(node) && node.operator === ts.SyntaxKind.ReadonlyKeyword;
    if (isReadonly || ts.isParenthesizedTypeNode(node)) return this.bareNode(node.type);
    if (!ts.isUnionTypeNode(node)) return node;
    const parts = node.types.filter((part) => !/^(null|undefined)$/.test(part.getText()));
    return parts.length === 1 ? this.bareNode(parts[0]) : undefined;
  }
}
