import { Injectable, type ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModuleBuilder } from '@nestjs/testing';
import {
  ArteryModule,
  createMemberDecorator,
  createResourceDecorator,
  type MemberContext,
  type ResourceFactory,
} from 'nestjs-artery';

export type Call = (...args: unknown[]) => Promise<string>;

/** A kind of resource that needs no database: a member answers with its word and its arguments. */
@Injectable()
export class EchoFactory implements ResourceFactory<object, string> {
  readonly compiled: string[] = [];

  createHandler({ resource, name, metadata }: MemberContext<object, string>) {
    this.compiled.push(`${resource.name}.${name}`);
    return async (...args: unknown[]) => [metadata, ...args].join(' ');
  }
}

export const Echo = createMemberDecorator<string>();
export const EchoResource = createResourceDecorator({ factory: EchoFactory, member: Echo });

/** An app with an Artery root and no database. */
export function rootWith({ imports = [], ...rest }: ModuleMetadata): TestingModuleBuilder {
  return Test.createTestingModule({ imports: [ArteryModule.forRoot(), ...imports], ...rest });
}
