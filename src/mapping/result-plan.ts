import type { DataSource, QueryRunner } from 'typeorm';
import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import { announceLoad, listensAfterLoad } from './after-load.js';
import type { BigintMode } from './bigint-mode.js';
import { builderOf } from './builder.js';
import { ownProperties } from './class-properties.js';
import type { Build } from './compile-assignments.js';
import { Keys } from './keys.js';
import { listOf } from './property-path.js';
import { Group, RowReducer } from './row-reducer.js';
import type { RowTarget } from './row-target.js';
import { type CellMapping, HIDDEN, listsOf, type Shape, shapeOf, shapesIn } from './shape.js';

export interface MappingRules {
  readonly dataSource: DataSource;
  readonly target: RowTarget;
  readonly key: readonly string[];
  readonly bigint: BigintMode;
}

/** How the rows of one set of columns become objects. Throws a `MappingError` if they cannot. */
export class ResultPlan {
  readonly keys: Keys;
  /** The properties that identify a row, if the statement selects them. */
  readonly key: readonly string[] | undefined;
  readonly hasLists: boolean;
  /** Every column is one of the entity's. */
  readonly isEntityAlone: boolean;
  /**
   * Whether rows can be built as they arrive. They cannot with a transformer, which must run in its caller's async
   * context.
   */
  readonly isDirect: boolean;
  readonly hidden: readonly number[];
  readonly hasLoadListeners: () => boolean;
  private readonly shape: Shape;
  private readonly firstField: CellMapping | undefined;
  private compiledBuild: Build | undefined;
  private compiledReducer: RowReducer | undefined;

  constructor(
    readonly columns: readonly ResultColumn[],
    { dataSource, target, key, bigint }: MappingRules,
  ) {
    const shape = (this.shape = shapeOf(target, { columns, driver: dataSource.driver, bigint }));
    this.hasLists = listsOf(shape).length > 0;
    this.keys = new Keys(shape, this.hasLists ? withIdAsKey(shape, key) : key);
    if (this.hasLists) this.keys.assertEnoughToFold();
    this.key = this.keys.pathsOf(shape);
    this.isEntityAlone = [...this.keys.cells.keys()].every((path) =>
      target.entity?.findColumnWithPropertyPathStrict(path),
    );
    const shapes = shapesIn(shape);
    this.firstField = shapes.flatMap(({ fields }) => fields)[0];
    const transforms = shapes.some(({ fields, variants }) => variants ?? fields.some(({ whenNull }) => whenNull));
    this.isDirect = !transforms;
    this.hidden = columns.flatMap(({ name }, cell) => (name.startsWith(HIDDEN) ? cell : []));
    this.hasLoadListeners = listensAfterLoad(shape, dataSource);
  }

  /** The rows are of a class that is no entity, and a new instance shows its properties. */
  get declaresProperties(): boolean {
    return ownProperties(this.shape.target).size > 0;
  }

  /** The names of the row's own columns that fill nothing that its class or entity declares. */
  get undeclared(): string[] {
    const { target, fields } = this.shape;
    const isDeclared = ({ property }: CellMapping): boolean =>
      ownProperties(target).has(property) ||
      property in target.prototype ||
      target.entity?.findColumnWithPropertyPathStrict(property) !== undefined;
    const filling = new Set(fields.filter(isDeclared).map(({ cell }) => cell));
    return fields.filter(({ cell }) => !filling.has(cell)).map(({ cell }) => this.columns[cell].name);
  }

  /** The function that builds one row, for a result with no nested lists. */
  get build(): Build {
    return (this.compiledBuild ??= builderOf(this.shape, this.keys));
  }

  get reducer(): RowReducer {
    return (this.compiledReducer ??= new RowReducer(this.shape, this.keys, this.columns));
  }

  objectsOf(rows: readonly Cells[]): object[] {
    if (!this.hasLists) {
      const { build } = this;
      return rows.map((cells) => build(cells));
    }
    const { reducer } = this;
    const group = new Group();
    for (const cells of rows) reducer.add(group, cells);
    return group.rows;
  }

  /** The first column's value, as it would be on a row. */
  valueOf(cells: Cells): unknown {
    const { convert, whenNull } = this.firstField ?? {};
    const [cell] = cells;
    return cell === null ? (whenNull?.() ?? null) : convert ? convert(cell as never) : cell;
  }

  /** @param hasRelations Relations have been loaded onto the objects, and their rows announced. */
  announceLoad(objects: readonly unknown[], runner: QueryRunner, hasRelations = false): Promise<void> {
    return announceLoad(this.shape, objects, runner, hasRelations);
  }
}

/**
 * Takes `id` as the key of a plain row. A wrong guess cannot merge rows, since rows that share a key and differ are an
 * error.
 */
function withIdAsKey({ target, fields }: Shape, key: readonly string[]): readonly string[] {
  const guess =
    !target.entity && key.every((path) => listOf(path) !== '') && fields.some(({ property }) => property === 'id');
  return guess ? ['id', ...key] : key;
}
