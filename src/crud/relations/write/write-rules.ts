import { isDate, isPromise } from 'node:util/types';
import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { warnOnce } from '../../../execution/warn-once.js';
import type { Crud } from '../../crud.js';
import { EntityEvents } from '../../entity-events.js';
import { isProperties, isSameValue } from '../../input/read-values.js';
import type { EntityTable } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import { loadedRelation } from '../loaded-relations.js';
import { joinOf, type RelationJoin } from '../relation-join.js';
import { foreignKeyIn, holdsOnlyKey, identityOfKey, isReference, keyOf, relatedOf } from './given-values.js';
import { NO_RELATIONS, type WriteRequest } from './write-request.js';

/** What a write may do with the rows of one relation. */
export interface Permission {
  /** `'fill'` is for the list of a new row when no option names it: it links rows, and changes no stored one. */
  readonly mode: 'fill' | 'set' | 'add' | 'remove';
  readonly mayInsert: boolean;
  readonly mayUpdate: boolean;
  /** The relations of a stored row are written too. Those of a new row always are. */
  readonly descends: boolean;
  readonly nested: WriteRequest;
}

export function subjectOf({ source, relation }: RelationJoin): string {
  return `${source.entity.name}.${relation.propertyPath}`;
}

/** `{ relations: { tags: true } }`, for messages. */
export function optionFor({ relation }: RelationJoin): string {
  const names = ['relations', ...relation.propertyPath.split('.')];
  return names.reduceRight((inner, name) => `{ ${name}: ${inner} }`, 'true');
}

export function doesNotCascade(join: RelationJoin): InvalidArgumentError {
  const { relation, target } = join;
  const option = `pass ${optionFor(join)} to update`;
  const fix = relation.isManyToMany
    ? "declare cascade: ['insert'] on the relation"
    : relation.isCascadeInsert
      ? option
      : `declare cascade: ['insert'] on the relation, or ${option}`;
  const unless = relation.isCascadeInsert && !relation.isManyToMany ? ' unless the call or the resource asks' : '';
  return new InvalidArgumentError(
    `${subjectOf(join)} holds a ${target.table.entity.name} that this call may not store, since its rows do not cascade${unless}. ` +
      `Store that row first, or ${fix}.`,
  );
}

/** Decides which relations a write follows, by the call's `relations`, the option `cascade` and the entity's `cascade`. */
export class WriteRules {
  private readonly cascade: boolean | undefined;

  constructor(private readonly crud: Crud) {
    this.cascade = crud.settings.cascade;
  }

  /** Gives `'skip'` if the relation is meant to be left out, and `undefined` if nothing says that it is written. */
  permission(join: RelationJoin, request: WriteRequest, isNew: boolean): Permission | 'skip' | undefined {
    const { isCascadeInsert, isCascadeUpdate, isManyToMany, persistenceEnabled, propertyPath } = join.relation;
    const named = request.get(propertyPath);
    if (named) {
      const { mode, nested } = named;
      if (mode === 'skip') return mode;
      // Other parents share the rows of a many-to-many list, so naming it is no leave to overwrite them.
      const mayInsert = mode !== 'remove' && (!isManyToMany || isCascadeInsert);
      const mayUpdate = mode !== 'remove' && (!isManyToMany || isCascadeUpdate);
      return { mode, mayInsert, mayUpdate, descends: mayUpdate || nested.size > 0, nested };
    }
    if (!persistenceEnabled) return 'skip';
    const common = { mayInsert: isCascadeInsert, nested: NO_RELATIONS };
    if (this.cascade) {
      return { ...common, mode: 'set', mayUpdate: isCascadeUpdate, descends: isCascadeInsert || isCascadeUpdate };
    }
    return isNew ? { ...common, mode: 'fill', mayUpdate: false, descends: false } : undefined;
  }

  /** Whether the value of a relation that holds the foreign key may be a row to write, and not just that key. */
  mayWriteTarget(join: RelationJoin, value: unknown, permission: Permission): boolean {
    if (!permission.mayInsert && !permission.descends) return false;
    if (!isProperties(value)) return isPromise(value);
    const given = foreignKeyIn(join, value);
    if (!given) return true;
    const { target, targetFields } = join;
    // `{ id: null }` clears the foreign key, and is no new row.
    if (given === 'null') return Object.values(value).some((each) => each !== null && each !== undefined);
    // Only a stored row has a number from the database, which saves the question whether it exists.
    const isNumbered = ({ column }: Field): boolean =>
      column.generationStrategy === 'increment' && Boolean(column.getEntityValue(value));
    if (!permission.descends && targetFields.some(isNumbered)) return false;
    return !isReference(target.table, value, targetFields, []);
  }

  /**
   * Lets a stored row's list pass that the call does not write, unless that would lose a change.
   *
   * @param refusesRows Refuses any list with rows that `relations` did not load.
   */
  passUnwritten(join: RelationJoin, owner: object, value: unknown, refusesRows: boolean): void {
    const { relation, isList } = join;
    const modes = isList ? " (or 'add' or 'remove' in place of true)" : '';
    const fix = `To write it, pass ${optionFor(join)} to update${modes}, or set cascade: true on the resource.`;
    const items = itemsOf(value);
    const loaded = isAsLoaded(join, owner, value);
    if (loaded === false || (loaded && this.holdsChange(join, owner, value, new Set()))) {
      throw new InvalidArgumentError(
        `${subjectOf(join)} has changed since it was loaded, and this call would not write it. ${fix}`,
      );
    }
    if (!loaded && items.length > 0 && (refusesRows || relation.isCascadeInsert || relation.isCascadeUpdate)) {
      throw new InvalidArgumentError(
        `${subjectOf(join)} is kept in another table, and changes to a stored row do not cascade. ${fix}`,
      );
    }
    // Not every change inside the rows of a loaded list can be told, and TypeORM would save it if the relation cascades.
    if (this.cascade === false || (loaded && !(relation.isCascadeUpdate && items.length > 0))) return;
    warnOnce(
      this.crud.database,
      `${this.crud.options.statement} got ${subjectOf(join)}, and did not write it. ${fix} ` +
        'If it is meant to pass unwritten, set cascade: false.',
    );
  }

  /** Lets a to-one set only its foreign key, with a warning where TypeORM's `save` would store its other properties. */
  passUnwrittenTarget(join: RelationJoin, value: object): void {
    const { relation, target, targetFields } = join;
    if (!relation.isCascadeUpdate || this.cascade === false || holdsOnlyKey(value, targetFields)) return;
    warnOnce(
      this.crud.database,
      `${this.crud.options.statement} got ${subjectOf(join)}, and wrote its foreign key but not that ` +
        `${target.table.entity.name}. To write it, pass ${optionFor(join)} to update, or set cascade: true on the ` +
        'resource. If it is meant to pass unwritten, set cascade: false.',
    );
  }

  /** Whether a row of a loaded list has a changed value or list, which TypeORM's `save` would write. */
  private holdsChange(join: RelationJoin, owner: object, value: unknown, seen: Set<unknown>): boolean {
    const { relation, target } = join;
    if (!relation.isCascadeUpdate || seen.has(value)) return false;
    seen.add(value);
    const { database } = this.crud;
    const { table } = target;
    const loaded = loadedRelation(owner, relation, value)!;
    // A load listener may have changed any property.
    const originals = new EntityEvents(database, table).has('afterLoad') ? [] : loaded.rebuilt();
    const byKey = new Map(originals.map((original) => [identityOf(table, original), original]));
    const fields = table.fields.filter((field) => table.isContent(field) && !field.column.isVirtual);
    const lists = table.entity.relations.filter((each) => !each.isWithJoinColumn);
    return (itemsOf(value) as object[]).some((item) => {
      const original = byKey.get(identityOf(table, item));
      if (
        original &&
        fields.some(({ column }) => differs(column.getEntityValue(item), column.getEntityValue(original)))
      ) {
        return true;
      }
      return lists.some((list) => {
        const held = relatedOf(item, list);
        if (held === undefined) return false;
        const nested = joinOf(table, list, database);
        const isSame = isAsLoaded(nested, item, held);
        return isSame === false || (isSame === true && this.holdsChange(nested, item, held, seen));
      });
    });
  }
}

export function itemsOf(value: unknown): readonly unknown[] {
  return value === null || value === undefined ? [] : Array.isArray(value) ? value : [value];
}

/** Whether a property holds the rows that `relations` loaded into it, or `undefined` if it loaded none. */
export function isAsLoaded(
  { relation, target: { table } }: RelationJoin,
  owner: object,
  value: unknown,
): boolean | undefined {
  const loaded = loadedRelation(owner, relation, value)?.entities;
  if (!loaded) return undefined;
  const items = itemsOf(value);
  if (items.length !== loaded.length) return false;
  if (items.every((item, at) => item === loaded[at])) return true;
  const given = new Set(items.map((item) => identityOf(table, item)));
  return loaded.every((entity) => given.has(identityOf(table, entity)));
}

function identityOf(table: EntityTable, item: unknown): string | undefined {
  const key = isProperties(item) ? keyOf(table, item) : undefined;
  return key && identityOfKey(key);
}

/** An object other than a date is not compared: it may be the very one that the driver gave, or hide its state. */
function differs(value: unknown, original: unknown): boolean {
  if (value === undefined || original === undefined) return false;
  const isOpaque = (each: unknown): boolean => typeof each === 'object' && each !== null && !isDate(each);
  if (isOpaque(value) || isOpaque(original)) return false;
  // A date that has been through JSON is a string, and an invalid one equals no other.
  if (isDate(original)) return isDate(value) && !Object.is(value.getTime(), original.getTime());
  return !isSameValue(value, original);
}
