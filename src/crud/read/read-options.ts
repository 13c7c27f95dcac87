import { TransactionError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import type { Crud } from '../crud.js';
import { type CallOptions, checkOptions } from '../input/check-options.js';
import type { Field } from '../model/field.js';
import { RelationOptions } from '../relations/relation-loader.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import { Selections } from './selection.js';

/** A read's checked options, and what they make of its statement. */
export interface Read extends CallOptions {
  readonly visibility: Visibility;
  /** The fields to read, under the option `select`. */
  readonly list: readonly Field[] | undefined;
  /** For the template. They load the relations. */
  readonly template: TemplateOptions;
}

/** Reads the options of one member that gives entities. */
export class ReadOptionsReader {
  private readonly relations: RelationOptions;
  private readonly selections: Selections;
  private plain: Read | undefined;

  constructor(
    private readonly crud: Crud,
    private readonly known: readonly (keyof CallOptions)[],
    private readonly base = crud.options,
  ) {
    this.relations = new RelationOptions(crud.table, crud.database, false);
    this.selections = new Selections(crud.table, base);
  }

  /** @param sortedBy The paths that a page orders by. */
  read(options: unknown, sortedBy?: readonly string[]): Read {
    if (options === undefined) return (this.plain ??= this.read({}));
    const given = checkOptions(options, this.known);
    if (given.lock && !this.crud.database.current()) {
      throw new TransactionError(
        'The option lock needs a transaction, since a lock ends with its transaction. ' +
          'Call it in a @Transactional() method, or inside ArteryTransactions.run.',
      );
    }
    const visibility = given.withDeleted ? WITH_DELETED : LIVE_ROWS;
    const selection =
      given.select === undefined ? undefined : this.selections.of(given.select, given.relations, sortedBy);
    const template = this.relations.of(selection?.template ?? this.base, given.relations, visibility);
    return { ...given, visibility, list: selection?.list, template };
  }
}
