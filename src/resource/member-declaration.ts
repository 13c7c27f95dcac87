import type { ResourceClass, ResourceHandler } from './resource-factory.js';

/** Identifies one member decorator. */
export interface MemberKind {
  /** Whether a resource decorator has named it as its `member`. It is then refused on any other kind of resource. */
  hasResourceKind: boolean;
}

/** One use of a member decorator. Decorators only record: a fault is raised when an app starts. */
export interface MemberDeclaration {
  readonly name: string;
  readonly kind: MemberKind;
  readonly metadata: unknown;
  readonly isMethod: boolean;
  /** The function that replaces the member on the prototype. It finds the instance's handler and calls it. */
  readonly dispatcher: ResourceHandler;
  readonly fault: string | undefined;
}

export type MemberHandlers = ReadonlyMap<MemberDeclaration, ResourceHandler>;

/** Where a working resource keeps its handlers, for calls that arrive through the prototype, as `super.x()` does. */
export const HANDLERS = Symbol('artery.handlers');

const DECLARATIONS = 'artery:members';

export function ownDeclarations(prototype: object): readonly MemberDeclaration[] {
  return (Reflect.getOwnMetadata(DECLARATIONS, prototype) as MemberDeclaration[] | undefined) ?? [];
}

export function addDeclaration(prototype: object, declaration: MemberDeclaration): void {
  Reflect.defineMetadata(DECLARATIONS, [...ownDeclarations(prototype), declaration], prototype);
}

/** The class's own declarations, then those of each ancestor. */
export function allDeclarations(resource: ResourceClass): MemberDeclaration[] {
  const declarations: MemberDeclaration[] = [];
  for (let owner = resource.prototype as object | null; owner; owner = Reflect.getPrototypeOf(owner)) {
    declarations.push(...ownDeclarations(owner));
  }
  return declarations;
}

/** The declaration in force for each name: a subclass's hides its parent's. */
export function declarationsInForce(resource: ResourceClass): MemberDeclaration[] {
  const byName = new Map<string, MemberDeclaration>();
  for (const declaration of allDeclarations(resource)) {
    if (!byName.has(declaration.name)) byName.set(declaration.name, declaration);
  }
  return [...byName.values()];
}

/** The name under which a fault of the whole class is reported: `Class.firstMember`, or the class if it has none. */
export function firstMemberOf(resource: ResourceClass): string {
  const first = allDeclarations(resource).at(0);
  return first ? `${resource.name}.${first.name}` : resource.name;
}

/** Decorators such as `@Cron` keep their metadata on the function itself, so a function that replaces it needs a copy. */
export function copyMetadata(from: object, to: object): void {
  for (const key of Reflect.getOwnMetadataKeys(from)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, from), to);
  }
}
