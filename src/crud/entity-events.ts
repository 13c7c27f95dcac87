import type { EntityMetadata, EntitySubscriberInterface } from 'typeorm';
import { warnOnce } from '../execution/warn-once.js';
import { looseName } from '../mapping/property-path.js';
import type { Database } from '../transaction/database.js';
import type { Copy, Extra } from './input/entity-copier.js';
import { ListenerWatch } from './listener-watch.js';
import type { EntityTable } from './model/entity-table.js';
import { withoutListeners, withOwnListeners } from './typeorm.internals.js';

export type Change = 'Insert' | 'Update' | 'Remove' | 'SoftRemove' | 'Recover';
type Write = 'Insert' | 'Update';
type Hook = `${'before' | 'after'}${Change}` | 'afterLoad';

/** The listeners and subscribers of an entity and of those that inherit its table. */
export class EntityEvents {
  private readonly variants: readonly EntityMetadata[];

  /** @param listeners With `'instances'`, listeners skip an argument that is no instance of the entity's class. */
  constructor(
    private readonly database: Database,
    private readonly table: EntityTable,
    private readonly listeners: 'all' | 'instances' = 'all',
  ) {
    this.variants = table.variants;
  }

  /** Asked at each call, since a Nest provider adds itself to the subscribers whenever it is built. */
  has(hook: Hook): boolean {
    const { subscribers } = this.database.dataSource;
    return this.variants.some(
      (variant) =>
        variant[`${hook}Listeners`].length > 0 ||
        subscribers.some((subscriber) => subscriber[hook] !== undefined && listensTo(subscriber, variant)),
    );
  }

  observes(change: Change): boolean {
    return this.has(`before${change}`) || this.has(`after${change}`);
  }

  /** An entity that inherits the table, and has a listener or subscriber which the first does not have. */
  childObserving(change: Change): EntityMetadata | undefined {
    const [parent, ...children] = this.variants;
    const hooks = [`before${change}`, `after${change}`] as const;
    const subscribers = this.database.dataSource.subscribers.filter(
      (subscriber) => hooks.some((hook) => subscriber[hook] !== undefined) && !listensTo(subscriber, parent),
    );
    const isOwn = (child: EntityMetadata, hook: Hook): boolean =>
      child[`${hook}Listeners`].some(({ target }) => target === child.target);
    return children.find(
      (child) => hooks.some((hook) => isOwn(child, hook)) || subscribers.some((each) => listensTo(each, child)),
    );
  }

  /** Tells of a write that is about to store `copy`. Rejects if a listener has computed a column from an absent property. */
  async before(write: Write, copy: Copy, ...details: unknown[]): Promise<void> {
    if (!this.has(`before${write}`)) return this.warnOfExtras(copy);
    const watch = new ListenerWatch(this.table.tree, copy.entity);
    try {
      await this.fire('before', write, this.listening(`before${write}`, copy), copy.entity, ...details);
    } finally {
      watch.stop();
    }
    watch.assertNothingMadeUp();
    this.warnOfExtras(copy, watch);
  }

  /** Tells of a write that has stored `copy` as `stored`. */
  after(write: Write, copy: Copy, stored: object, ...details: unknown[]): Promise<void> {
    return this.fire('after', write, this.listening(`after${write}`, copy), stored, ...details);
  }

  /** For a write that fires no events, the warnings that `before` would give. */
  warnIfUnobserved(write: Write, copies: readonly Copy[]): void {
    if (!copies.some(({ extras }) => extras) || this.observes(write)) return;
    for (const copy of copies) this.warnOfExtras(copy);
  }

  /** `details` are what TypeORM's broadcaster takes after the entity. */
  async fire(
    when: 'before' | 'after',
    change: Change,
    variant: EntityMetadata,
    entity: object,
    ...details: unknown[]
  ): Promise<void> {
    const { broadcaster } = this.database.runner();
    const broadcast = broadcaster.broadcast as (event: string, ...args: unknown[]) => Promise<void>;
    const metadata = withOwnListeners(variant, `${when}${change}Listeners`);
    await broadcast.call(
      broadcaster,
      `${when === 'before' ? 'Before' : 'After'}${change}`,
      metadata,
      entity,
      ...details,
    );
  }

  private listening(hook: Hook, { variant, ofInstance }: Copy): EntityMetadata {
    return ofInstance || this.listeners === 'all' ? variant : withoutListeners(variant, `${hook}Listeners`);
  }

  private warnOfExtras({ extras, entity }: Copy, watch?: ListenerWatch): void {
    if (!extras) return;
    // A copy of a row that was read also carries whatever a load listener added to it.
    const mayBeLoaded = this.has('afterLoad') && this.table.entity.hasId(entity);
    for (const extra of extras) {
      if (watch?.wasRead(extra.holder, extra.name)) continue;
      const meant = likelyMeant(extra);
      if (mayBeLoaded && meant === undefined) continue;
      warnOnce(
        this.database,
        `${extra.tree.subject} has no property ${JSON.stringify(extra.name.slice(0, 60))}, and no listener read it, ` +
          `so it is not stored. ${meant === undefined ? 'Leave it out, or correct its name.' : `Did you mean ${meant}?`}`,
      );
    }
  }
}

/** The property whose name differs only in case and underscores, or by one letter that is added, missing or swapped. */
function likelyMeant({ tree, name }: Extra): string | undefined {
  const given = looseName(name.slice(0, 60));
  const variantsOf = (text: string): string[] => [
    text,
    ...Array.from(text, (_, at) => text.slice(0, at) + text.slice(at + 1)),
  ];
  const names = [...tree.properties.keys()];
  const near = new Set(given.length > 3 ? variantsOf(given) : []);
  return (
    names.find((known) => looseName(known) === given) ??
    names.find((known) => variantsOf(looseName(known)).some((variant) => near.has(variant)))
  );
}

function listensTo(subscriber: EntitySubscriberInterface, { target }: EntityMetadata): boolean {
  const wanted = subscriber.listenTo?.();
  return !wanted || wanted === Object || wanted === target || Object.prototype.isPrototypeOf.call(wanted, target);
}
