import { UniqueViolationError } from '../../errors/database.errors.js';
import { InvalidArgumentError, OptimisticLockError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { allOf, anyOf, chunks } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Values } from '../input/read-values.js';
import type { Field } from '../model/field.js';
import { WITH_DELETED } from '../row-filters.js';
import { insertableFields, keyIn, type NewRow, type OnConflict } from './new-row.js';
import { KEYS_PER_STATEMENT } from './stored-rows.js';

/** What one call of `upsert` does with the rows that exist. */
export class Conflicts {
  private readonly keys: readonly Field[];
  private readonly updatable: readonly Field[];
  private readonly clauses = new Map<string, OnConflict>();
  private readonly seenKeys = new Map<string, number>();
  private readonly versioned = new Set<OnConflict | undefined>();

  constructor(
    private readonly crud: Crud,
    conflictKeys: unknown,
  ) {
    const { table } = crud;
    this.keys = conflictKeys === undefined ? table.primary : this.fieldsNamed(conflictKeys);
    this.updatable = insertableFields(crud).filter(
      (field) => table.isContent(field) && !this.keys.some(({ slot }) => slot === field.slot),
    );
  }

  /** @param given The values that are meant for the row whether it exists or not. */
  rowOf(cells: readonly unknown[], given: Values, position: number): NewRow {
    const missing = this.keys.find(({ slot }) => cells[slot] === undefined || cells[slot] === null);
    if (missing?.column.isGenerated) return { cells };
    if (missing) {
      throw new InvalidArgumentError(`Entity ${position + 1} has no ${missing.path}, which is needed to find its row.`);
    }
    this.assertDistinct(keyIn({ cells }, this.keys), position);

    const { version } = this.crud.table;
    const assigned = this.updatable.filter(
      ({ index, slot }) => given[index] !== undefined && cells[slot] !== undefined,
    );
    const checksVersion = version !== undefined && given[version.index] !== undefined && given[version.index] !== null;
    const signature = `${assigned.map(({ slot }) => slot).join()} ${checksVersion}`;
    let conflict = this.clauses.get(signature);
    if (!conflict) this.clauses.set(signature, (conflict = this.onConflict(assigned, checksVersion)));
    if (checksVersion) this.versioned.add(conflict);
    return { cells, conflict };
  }

  onConflict(assigned: readonly Field[], checksVersion: boolean): OnConflict {
    const { table, statements } = this.crud;
    const { keys } = this;
    const guards = checksVersion ? [table.version!] : [];
    const clause = statements.onConflict({ keys, indexCondition: this.indexCondition(), assigned, guards });
    return { keys, clause, guarded: clause.isGuarded };
  }

  /** The error for a statement that met a row which it must not update. */
  async explain(rows: readonly NewRow[]): Promise<Error> {
    const { entity, discriminator } = this.crud.table;
    if (this.versioned.has(rows[0].conflict) && (await this.hasOtherVersion(rows))) {
      return new OptimisticLockError(`A ${entity.name} has changed since the version given. Read it again, and retry.`);
    }
    const other = discriminator ? `, or its ${discriminator.path} is another` : '';
    return new UniqueViolationError(
      `An entity collides with a row of ${entity.tableName} that is not its own: it does so on a unique key other ` +
        `than ${this.keys.map(({ path }) => path).join(', ')}${other}. Nothing was written.`,
      { table: entity.tableName },
    );
  }

  private async hasOtherVersion(rows: readonly NewRow[]): Promise<boolean> {
    const { crud, keys } = this;
    const version = crud.table.version!;
    for (const chunk of chunks(rows, KEYS_PER_STATEMENT)) {
      const values: unknown[] = [];
      const isStale = ({ cells }: NewRow): string =>
        allOf([...keys, version].map((f) => f.compare(f.name, f === version ? '<>' : '=', cells[f.slot], values)));
      const where = { text: anyOf(chunk.map(isStale)), values };
      const select = crud.statements.exists({ ...WITH_DELETED, where, lock: 'update' });
      if ((await crud.queries.value(select, crud.plainOptions)) !== null) return true;
    }
    return false;
  }

  /** Refuses two entities with one key, since databases disagree on whether the second fails or wins. */
  private assertDistinct(key: readonly unknown[], position: number): void {
    const text = JSON.stringify(key.map((cell) => (typeof cell === 'object' ? cell : String(cell as string))));
    const earlier = this.seenKeys.get(text);
    if (earlier !== undefined) {
      const paths = this.keys.map(({ path }) => path).join(', ');
      throw new InvalidArgumentError(`Entities ${earlier + 1} and ${position + 1} have the same ${paths}. Keep one.`);
    }
    this.seenKeys.set(text, position);
  }

  private indexCondition(): string | undefined {
    const matching = this.crud.table.entity.indices.filter(
      ({ isUnique, columns }) =>
        isUnique &&
        columns.length === this.keys.length &&
        columns.every(({ databaseName }) => this.keys.some(({ column }) => column.databaseName === databaseName)),
    );
    return matching.length > 0 && matching.every(({ where }) => where) ? matching[0].where : undefined;
  }

  private fieldsNamed(paths: unknown): Field[] {
    if (!Array.isArray(paths) || paths.length === 0) {
      const got = Array.isArray(paths) ? 'an empty one' : describeValue(paths);
      throw new InvalidArgumentError(`conflictKeys must be an array of property names, not ${got}.`);
    }
    const { fields, entity } = this.crud.table;
    const candidates = fields.filter((field) => field.isWritable);
    const named = Array.from(paths, (path: unknown) => {
      const found = candidates.filter((f) => f.path === path || f.column.relationMetadata?.propertyPath === path);
      if (typeof path === 'string' && found.length > 0) return found;
      const known = candidates.map((field) => field.path).join(', ');
      const name = typeof path === 'string' ? JSON.stringify(path.slice(0, 60)) : describeValue(path);
      throw new InvalidArgumentError(
        `conflictKeys holds ${name}, which is no column of ${entity.name}. It has ${known}.`,
      );
    });
    return [...new Set(named.flat())];
  }
}
