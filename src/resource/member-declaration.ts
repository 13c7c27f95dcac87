import type { ResourceClass, ResourceHandler } from './resource-factory.js';

/** The identity of one member decorator. It is claimed once a kind of resource names it as its own. */
export interface MemberKind {
  claimed: boolean;
}

/** One use of a member decorator. Decorators only record: a fault is raised when an app starts. */
export interface MemberDeclaration {
  readonly name: string;
  readonly kind: MemberKind;
  readonly metadata: unknown;
  readonly isMethod: boolean;
  /** What stands on the prototype in the member's place. */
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

/** Where to report a fault of the whole class: at the first member that it stops from working. */
export function firstMemberOf(resource: ResourceClass): string {
  const first = allDeclarations(resource).at(0);
  return first ? `${resource.name}.${first.name}` : resource.name;
}
