import type { EntityMetadata } from 'typeorm';
import { blameRequest } from '../../errors/request-error.js';
import { DefinitionError, InvalidArgumentError } from '../../errors/usage.errors.js';
import { warnOnce } from '../../execution/warn-once.js';
import { sortOf, type SortTerm } from '../../template/paging/request.js';
import { exclusionTest, type IsExcluded } from '../class-transformer.internals.js';
import type { Crud } from '../crud.js';
import type { Ordering } from '../model/ordering.js';
import { relatedColumnOf } from '../relations/related-sort.js';

/** Decides what a request to `findPage` or `scroll` may sort by. */
export class RequestSort {
  /** The paths that `@Exclude` hides, once the first scroll has asked. */
  private excluded: ReadonlySet<string> | undefined;

  /** Throws a `DefinitionError` for a wrong `sortable` of the resource. */
  constructor(
    private readonly crud: Crud,
    private readonly ordering: Ordering,
  ) {
    const fault = this.faultOf(crud.settings.sortable);
    if (fault) throw new DefinitionError(fault);
  }

  /** The request's own terms, if `sortable` allows them. Without a list, a request may sort by any column. */
  termsOf(sort: unknown, ofCall: readonly string[] | undefined): SortTerm[] {
    const fault = this.faultOf(ofCall);
    if (fault) throw new InvalidArgumentError(fault);
    const { settings, database, options, table } = this.crud;
    const sortable = ofCall ?? settings.sortable;
    if (sortable) return sortOf({ options: { sortable } }, sort);
    const terms = sortOf({ options: { sortable: this.ordering.sortable } }, sort, { tellsClient: false });
    if (terms.length === 0) return terms;
    warnOnce(
      database,
      `${options.statement} lets a request sort by any column of ${table.entity.name}, indexed or not, and shown or not. ` +
        'List those that a client may use in the option sortable, of the call or of @ArteryResource.',
    );
    return terms;
  }

  /**
   * Refuses a scroll whose cursor would show a client what `@Exclude` hides. Gives a promise only at the first call.
   * A `sortable` list is the app's own decision, so it is not checked.
   */
  assertNotExcluded(terms: readonly SortTerm[], ofCall: readonly string[] | undefined): Promise<void> | undefined {
    const { settings, table } = this.crud;
    if (terms.length === 0 || (ofCall ?? settings.sortable)) return undefined;
    const { excluded } = this;
    if (!excluded) {
      return exclusionTest().then((isExcluded) => {
        const isHidden = (path: string): boolean => table.variants.some((each) => hides(isExcluded, each, path));
        this.excluded = new Set(this.ordering.sortable.filter(isHidden));
        return this.assertNotExcluded(terms, ofCall);
      });
    }
    const hidden = terms.find(({ property }) => excluded.has(property));
    if (!hidden) return undefined;
    // The client gets the same answer as for a property that does not exist.
    const reason = `Cannot sort by ${JSON.stringify(hidden.property)}.`;
    const cause =
      '@Exclude hides it, and the cursor would show its value. To allow that, list it in the option sortable.';
    throw blameRequest(new InvalidArgumentError(`${reason} ${cause}`), reason);
  }

  private faultOf(sortable: readonly string[] | undefined): string | undefined {
    const known = this.ordering.sortable;
    const unknown = sortable?.find((path) => !known.includes(path) && !relatedColumnOf(this.crud.table, path));
    if (unknown === undefined) return undefined;
    return (
      `The option sortable names ${JSON.stringify(unknown.slice(0, 60))}, which ${this.crud.table.entity.name} cannot ` +
      `be sorted by. Choose from: ${known.join(', ')}, or a path through to-one relations.`
    );
  }
}

/** Whether any step of a path is excluded: the property, or the embedded object or relation that holds it. */
function hides(isExcluded: IsExcluded, entity: EntityMetadata, path: string): boolean {
  if (!entity.findColumnWithPropertyPathStrict(path)) return false;
  const steps = path.split('.');
  return steps.some((step, at) => {
    const holder = at === 0 ? entity.target : entity.findEmbeddedWithPropertyPath(steps.slice(0, at).join('.'))?.type;
    return isExcluded(holder, step);
  });
}
