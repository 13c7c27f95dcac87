import type { EntityMetadata, EntitySubscriberInterface } from 'typeorm';
import type { Database } from '../transaction/database.js';
import { withOwnListeners } from './typeorm.internals.js';

export type Change = 'Insert' | 'Update' | 'Remove' | 'SoftRemove' | 'Recover';
type Hook = `${'before' | 'after'}${Change}` | 'afterLoad';

/** The listeners and subscribers of an entity and of those that inherit its table. */
export class EntityEvents {
  constructor(
    private readonly database: Database,
    private readonly variants: readonly EntityMetadata[],
  ) {}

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
}

function listensTo(subscriber: EntitySubscriberInterface, { target }: EntityMetadata): boolean {
  const wanted = subscriber.listenTo?.();
  return !wanted || wanted === Object || wanted === target || Object.prototype.isPrototypeOf.call(wanted, target);
}
