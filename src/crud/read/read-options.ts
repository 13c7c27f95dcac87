// This folder interprets the options of a CRUD read. selection.ts finds the columns that `select` asks for, and
// request-sort.ts checks the sort of a page or scroll request.
import { TransactionError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import type { Crud } from '../crud.js';
import { type CallOptions, checkOptions } from '../input/check-options.js';
import type { Field } from '../model/field.js';
import { RelationOptions } from '../relations/relation-options.js';
import { namesOf, type RequestedRelation } from '../relations/relation-request.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import { type Selection, Selections } from './selection.js';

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
    this.relations = new RelationOptions(crud.table, crud.settings.eager === true);
    this.selections = new Selections(crud.table, base);
  }

  /** @param sortedBy The paths that a page orders by. */
  read(options: unknown, sortedBy: readonly string[] = []): Read {
    if (options === undefined) return (this.plain ??= this.read({}));
    const given = checkOptions(options, this.known);
    if (given.lock && !this.crud.database.current()) {
      throw new TransactionError(
        'The option lock needs a transaction, since a lock ends with its transaction. ' +
          'Call it in a @Transactional() method, or inside ArteryTransactions.run.',
      );
    }
    const visibility = given.withDeleted ? WITH_DELETED : LIVE_ROWS;
    const request = this.relations.request(given.relations, given.select);
    const selection = given.select === undefined ? undefined : this.select(given.select, request?.relations, sortedBy);
    const base = selection?.template ?? this.base;
    const template = request ? this.relations.template(base, request, visibility) : base;
    return Object.assign({}, given, { visibility, list: selection?.list, template });
  }

  private select(select: unknown, loaded: readonly RequestedRelation[] = [], sortedBy: readonly string[]): Selection {
    // A view may have no primary key to find its relations by.
    const joinedBy = this.crud.table.primary.length > 0 ? [] : loaded.flatMap(({ join }) => join.sourceFields);
    return this.selections.of(select, namesOf(loaded), [...sortedBy, ...joinedBy.map(({ path }) => path)]);
  }
}
