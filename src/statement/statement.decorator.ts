import { createMemberDecorator } from '../resource/create-member-decorator.js';
import type { StatementMember } from './statement-member.js';

/** Marks a member of a SQL resource. `@Select` and its kin, and the members of `CrudResource`, are all made of it. */
export const Statement = createMemberDecorator<StatementMember>();
