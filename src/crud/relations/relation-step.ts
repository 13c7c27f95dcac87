import type { Cells } from '../../dialect/driver-connection.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import type { EntityRows, RawResult, RelationStatement } from '../../mapping/related-rows.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import { RowMapper } from '../../mapping/row-mapper.js';
import { entityTarget } from '../../mapping/row-target.js';
import { relationIdFiller } from '../crud.js';
import type { EntityTable, Key } from '../model/entity-table.js';
import { Selections } from '../read/selection.js';
import type { Visibility } from '../row-filters.js';
import { lazyKeysOf, type Relation } from '../typeorm.internals.js';
import { type LoadedRelation, recordLoaded } from './loaded-relations.js';
import type { RelationJoin } from './relation-join.js';
import { cellsOfFields, identityOf, type Lookup, RelationQuery } from './relation-query.js';
import { namesOf, type RequestedRelation } from './relation-request.js';

type Properties = Record<string, unknown>;

/** Where a related row has the cells of its primary key, and of the relation's `targetFields` if those are selected. */
interface Places {
  readonly primary: readonly number[];
  readonly target: readonly number[] | undefined;
}

/** The related rows of the parents that have one key. */
class Related implements LoadedRelation {
  readonly entities: object[] = [];
  /** How the row of a to-one spells the key that refers to it, where that may differ from the foreign key. */
  spelling: string | undefined;
  referenced: unknown[] | undefined;
  /** The rows of `entities`, if they are kept. */
  rows: { readonly build: (cells: Cells) => object; readonly cells: Cells[] } | undefined;

  constructor(readonly relation: Relation) {}

  rebuilt(): object[] {
    const { rows } = this;
    return rows ? rows.cells.map((cells) => rows.build(cells)) : [];
  }
}

/** One relation of one set of parents, between asking for its rows and getting them. */
export interface PendingStep {
  readonly step: RelationStep;
  readonly parents: EntityRows;
  readonly lookup: Lookup;
  readonly statements: readonly RelationStatement[];
  readonly byKey: ReadonlyMap<string, Related>;
  /** For each parent: its rows, `null` if its key is NULL, or `undefined` if its class lacks the relation. */
  readonly ofParents: readonly (Related | null | undefined)[];
}

/** Loads one relation of a request. */
export class RelationStep {
  readonly join: RelationJoin;
  readonly query: RelationQuery;
  readonly children: readonly RelationStep[];
  private readonly table: EntityTable;
  private readonly mapper: RowMapper;
  private readonly onRow: TemplateOptions['onRow'];
  private readonly hasRelation: ((parent: object) => boolean) | undefined;
  private readonly assign: (parent: Properties, value: unknown) => void;
  private readonly places = new WeakMap<object, Places>();

  constructor({ join, children, select }: RequestedRelation) {
    const { table } = join.target;
    const { entity, database } = table;
    const whole = { onRow: relationIdFiller(entity) };
    const selection = select && new Selections(table, whole).of(select, namesOf(children));
    this.join = join;
    this.table = table;
    this.query = new RelationQuery(join, selection?.list ?? table.selected, database.dialect);
    this.children = children.map((child) => new RelationStep(child));
    const { dataSource } = database;
    this.mapper = new RowMapper({ dataSource, target: entityTarget(entity), key: [], bigint: 'number' });
    this.onRow = (selection?.template ?? whole).onRow;
    this.hasRelation = subclassTest(join);
    this.assign = assignerOf(join.relation);
  }

  begin(parents: EntityRows, visibility: Visibility): PendingStep {
    const lookup = this.query.lookupOf(parents.plan);
    const { keyCells, ownCells = keyCells } = lookup;
    const byKey = new Map<string, Related>();
    const keys: Key[] = [];
    const ofParents = parents.cells.map((cells, at) => {
      if (this.hasRelation?.(parents.objects[at]) === false) return undefined;
      for (const cell of ownCells) if (cells[cell] === null) return null;
      const identity = identityOf(cells, keyCells);
      let related = byKey.get(identity);
      if (!related) {
        byKey.set(identity, (related = new Related(this.join.relation)));
        keys.push(keyCells.map((cell) => cells[cell]));
      }
      return related;
    });
    const statements = keys.length > 0 ? lookup.statements(keys, visibility) : [];
    return { step: this, parents, lookup, statements, byKey, ofParents };
  }

  /**
   * Makes entities of the rows, and hands them to their parents. Gives them, or `'mismatch'` if the database took a key
   * for equal that a direct lookup cannot.
   */
  finish(pending: PendingStep, results: readonly RawResult[]): EntityRows | undefined | 'mismatch' {
    const rows = results.length > 0 ? this.read(pending, results) : undefined;
    if (rows !== 'mismatch') this.handOver(pending);
    return rows;
  }

  private read({ lookup, byKey }: PendingStep, results: readonly RawResult[]): EntityRows | 'mismatch' {
    const { junction, holdsForeignKey, isList } = this.join;
    const plan = this.mapper.planOf(results[0].columns);
    const { build, hidden } = plan;
    const { primary, target } = this.placesOf(plan);
    const parentKey = hidden.length > 0 ? hidden : target!;
    // A row that belongs to several parents comes once for each, and becomes one entity.
    const mayRepeat = junction !== undefined || (holdsForeignKey && !lookup.isDirect);
    const known = mayRepeat && primary.length > 0 ? new Map<string, object>() : undefined;
    const referenced = holdsForeignKey && !lookup.isDirect && target;
    const keepsRows = !holdsForeignKey && this.join.relation.isCascadeUpdate;
    const objects: object[] = [];
    const cellsOfObjects: Cells[] = [];
    for (const { rows } of results) {
      for (const cells of rows) {
        const related = byKey.get(identityOf(cells, parentKey));
        if (!related && lookup.isDirect) return 'mismatch';
        if (!related || (!isList && related.entities.length > 0)) continue;
        const identity = known && identityOf(cells, primary);
        let entity = known?.get(identity!);
        if (!entity) {
          entity = build(cells);
          this.onRow?.(entity, []);
          known?.set(identity!, entity);
          objects.push(entity);
          cellsOfObjects.push(cells);
        } else if (related.entities.at(-1) === entity) {
          // A junction table without a primary key may hold one link twice.
          continue;
        }
        related.entities.push(entity);
        if (keepsRows) (related.rows ??= { build, cells: [] as Cells[] }).cells.push(cells);
        if (referenced) related.spelling = identityOf(cells, referenced);
      }
    }
    return { plan, objects, cells: cellsOfObjects };
  }

  private handOver({ parents: { objects, cells }, ofParents, lookup: { ownCells } }: PendingStep): void {
    const { isList, holdsForeignKey, relation, targetFields } = this.join;
    const none = new Related(relation);
    for (let at = 0; at < objects.length; at++) {
      const found = ofParents[at];
      if (found === undefined) continue;
      const related = found ?? none;
      const value = isList ? related.entities.slice() : (related.entities[0] ?? null);
      this.assign(objects[at] as Properties, value);
      const isRespelled =
        related.spelling !== undefined && ownCells && related.spelling !== identityOf(cells[at], ownCells);
      if (isRespelled) related.referenced = targetFields.map(({ column }): unknown => column.getEntityValue(value!));
      const isHidden = value === null && found !== null;
      if (!holdsForeignKey || isHidden || isRespelled) recordLoaded(objects[at], value, related);
    }
  }

  private placesOf({ columns }: ResultPlan): Places {
    const { table } = this;
    let places = this.places.get(columns);
    if (places) return places;
    places = {
      primary: cellsOfFields(table, table.primary, columns) ?? [],
      target: cellsOfFields(table, this.join.targetFields, columns),
    };
    this.places.set(columns, places);
    return places;
  }
}

/** Under single-table inheritance, the parent class lists the relations of its subclasses too. */
function subclassTest({ source, relation }: RelationJoin): ((parent: object) => boolean) | undefined {
  const root = relation.embeddedMetadata?.embeddedMetadataTree[0];
  if (root || !source.variants.slice(1).some(({ target }) => target === relation.target)) return undefined;
  return (parent) => source.variantOf(parent).findRelationWithPropertyPath(relation.propertyPath) !== undefined;
}

/** Sets a relation's property, through its embedded objects, and without the setter of a lazy one. */
export function assignerOf(relation: Relation): (parent: Properties, value: unknown) => void {
  const name = relation.isLazy ? lazyKeysOf(relation)[0] : relation.propertyName;
  const embeddeds = relation.embeddedMetadata?.embeddedMetadataTree ?? [];
  return (parent, value) => {
    let holder = parent;
    for (const embedded of embeddeds) holder = (holder[embedded.propertyName] ??= embedded.create()) as Properties;
    holder[name] = value;
  };
}
