import { MappingError } from '../errors/usage.errors.js';
import { joinPath, listOf } from './property-path.js';
import { listsOf, type Shape, shapesIn } from './shape.js';

/** Which cells hold which properties, and which of them identify an object. */
export class Keys {
  /** The index of the cell that fills each property, by the property's path. */
  readonly cells = new Map<string, number>();

  constructor(
    private readonly row: Shape,
    private readonly declared: readonly string[],
  ) {
    for (const { path, fields } of shapesIn(row)) {
      for (const { property, cell } of fields) this.cells.set(joinPath(path, property), cell);
    }
  }

  /** The paths of the declared key, else of the entity's primary key, if all of it is selected. */
  pathsOf(shape: Shape): readonly string[] | undefined {
    const { entity, embedded } = shape.target;
    let paths = this.declared.filter((path) => listOf(path) === shape.path);
    if (paths.length === 0 && entity && !embedded) {
      paths = entity.primaryColumns.map(({ propertyPath }) => joinPath(shape.path, propertyPath));
    }
    return paths.length > 0 && paths.every((path) => this.cells.has(path)) ? paths : undefined;
  }

  of(shape: Shape): readonly number[] | undefined {
    return this.pathsOf(shape)?.map((path) => this.cells.get(path)!);
  }

  /** Says which of `paths` the statement does not select, if any. */
  missing(option: string, paths = this.declared): string | undefined {
    const absent = paths.filter((path) => !this.cells.has(path));
    if (absent.length === 0) return undefined;
    return (
      `The option ${option} names ${absent.join(', ')}, which the statement does not select. ` +
      `Its properties are: ${[...this.cells.keys()].join(', ')}.`
    );
  }

  /** Refuses a result whose joined rows could not be told apart. */
  assertEnoughToFold(): void {
    const missing = this.missing('key');
    if (missing) throw new MappingError(missing);
    const lists = shapesIn(this.row).filter(({ kind }) => kind === 'list');
    const branches = [this.row, ...lists].some((shape) => listsOf(shape).length > 1);
    const lacking = [this.row, ...lists].filter((shape) => (branches || listsOf(shape).length > 0) && !this.of(shape));
    if (lacking.length === 0) return;
    const example = lacking.map(({ path }) => `'${joinPath(path, 'id')}'`).join(', ');
    throw new MappingError(
      `Joins repeat rows, so nested lists need a key for ${lacking.map(({ path }) => path || 'the row').join(' and ')}. ` +
        `Select what identifies each, and name it in the option key: [${example}].`,
    );
  }
}
