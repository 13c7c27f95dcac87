// CrudResource has members that are named like those of TypeORM's repository and take other arguments. When a call has
// been refused, this file recognizes TypeORM's way of writing it, and says how it is written here.

import { blameRequest, reasonForClient } from '../../errors/request-error.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { EntityTable } from '../model/entity-table.js';
import { isProperties } from './read-values.js';

type Args = readonly unknown[];

/** TypeORM's find options. */
const FIND_OPTIONS = ['where', 'order', 'take', 'skip', 'select', 'relations', 'lock', 'withDeleted', 'cache'];

const SORT = "Write order: { name: 'ASC', id: 'DESC' } as sort: 'name,-id'.";

const RENAMED: Readonly<Record<string, string>> = {
  order: SORT,
  orderBy: SORT,
  take: 'Write take as limit.',
  skip: 'Write skip as offset.',
};

const RENAMED_IN_PAGES: Readonly<Record<string, string>> = {
  order: `${SORT} It goes in the request, the second argument.`,
  take: 'Write take as size, in the request.',
  skip: 'Write skip as offset, in a page request.',
};

const SIGNATURES: Readonly<Record<string, string>> = {
  findById: 'findById(id, options)',
  findOne: 'findOne(where, options)',
  find: 'find(where, options)',
  stream: 'stream(where, options)',
  findPage: 'findPage(where, request, options)',
  scroll: 'scroll(where, request, options)',
  count: 'count(where)',
  exists: 'exists(where)',
  updateWhere: 'updateWhere(where, changes)',
  deleteWhere: 'deleteWhere(where)',
};

const BY_KEY: Readonly<Record<string, string>> = {
  findOne: 'findById(id)',
  find: 'findById(id), or find({ id: In(ids) })',
  exists: 'exists({ id })',
  updateWhere: 'update({ id, ...changes })',
  deleteWhere: 'deleteById(id), or deleteWhere({ id: In(ids) })',
};

const BY_WHERE: Readonly<Record<string, string>> = { findById: 'findOne(where), or find', deleteById: 'deleteWhere' };

/** Gives the error of a refused call, with advice at its end if the call was written as for TypeORM. */
export function withAdvice(error: unknown, member: string, args: Args, table: EntityTable): unknown {
  if (!(error instanceof InvalidArgumentError)) return error;
  const advice = [...ofFirstArgument(member, args, table), ...ofOptions(member, args, table)];
  if (advice.length === 0) return error;
  const { statement } = error;
  const cause = statement === undefined ? error.message : error.message.slice(statement.length + 2);
  const advised = new InvalidArgumentError([cause, ...new Set(advice)].join(' '), { statement });
  const reason = reasonForClient(error);
  return reason === undefined ? advised : blameRequest(advised, reason);
}

function ofFirstArgument(member: string, [first, second]: Args, table: EntityTable): string[] {
  const isKey = isId(first) || (Array.isArray(first) && isId(first[0]));
  if (member === 'update') {
    const hasChanges = isProperties(second) && Object.keys(second).some((name) => table.tree.properties.has(name));
    const advice =
      'update takes one object with the key in it: update({ id, ...changes }). By a condition, use updateWhere(where, changes).';
    return isKey || hasChanges ? [advice] : [];
  }
  if (member === 'insert') return Array.isArray(first) ? ['For a list, use insertMany.'] : [];
  if (member === 'upsert') {
    const isTypeOrms = isProperties(first) || isProperties(second) || typeof second === 'string';
    return isTypeOrms ? ["upsert takes two lists: upsert([entity], ['email'])."] : [];
  }
  if (optionsIn(first, table).length > 0 && member in SIGNATURES) {
    return [`The conditions are not wrapped in { where }, and the options come apart: ${SIGNATURES[member]}.`];
  }
  if (member in BY_KEY && isKey) return [`By a key, use ${BY_KEY[member]}.`];
  const isCondition = Array.isArray(first) || (table.primary.length === 1 && isProperties(first));
  if (member in BY_WHERE && isCondition) {
    return [`${member} takes one key. By a condition such as { id: In(ids) }, use ${BY_WHERE[member]}.`];
  }
  return [];
}

function ofOptions(member: string, args: Args, table: EntityTable): string[] {
  if (!(member in SIGNATURES) || member.endsWith('Where')) return [];
  const renamed = member === 'findPage' || member === 'scroll' ? RENAMED_IN_PAGES : RENAMED;
  return args.flatMap((options, at) => {
    if (!isProperties(options)) return [];
    const names = at === 0 ? optionsIn(options, table) : Object.keys(options);
    return names.flatMap((name) => {
      const value = options[name];
      if (value === undefined) return [];
      if (name === 'sort' && isProperties(value)) return SORT;
      if (name === 'lock' && isProperties(value))
        return "Write pessimistic_write as lock: 'update', and pessimistic_read as lock: 'share'.";
      if (name === 'where' && at > 0) return `The conditions are the first argument: ${SIGNATURES[member]}.`;
      return Object.hasOwn(renamed, name) ? renamed[name] : [];
    });
  });
}

/** The names of TypeORM's find options that stand in a `where`, and are no properties of the entity. */
function optionsIn(where: unknown, { tree }: EntityTable): string[] {
  if (!isProperties(where)) return [];
  return FIND_OPTIONS.filter((name) => Object.hasOwn(where, name) && !tree.properties.has(name));
}

function isId(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
}
