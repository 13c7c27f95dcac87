// Uses Nest's non-public members. Nest injects nothing into what a factory returns or a value holds, and has no event
// for it, while a request-scoped factory or a lazily loaded module makes such instances at any time.
import type { ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import type { ProviderWrapper } from './nest-container.js';

/** Reports what each factory and value provider of one app gives, now or later, before anything is injected with it. */
export function watchProvidedValues(modules: ModulesContainer, report: (value: unknown) => void): void {
  const watched = new WeakSet<object>();

  function watchSlot<Slot extends { instance: unknown }>(slot: Slot): Slot {
    if (watched.has(slot)) return slot;
    watched.add(slot);
    let { instance } = slot;
    report(instance);
    return Object.defineProperty(slot, 'instance', {
      get: () => instance,
      set: (value: unknown) => report((instance = value)),
    });
  }

  function watchProvider(wrapper: ProviderWrapper): void {
    if (!wrapper.isNotMetatype || watched.has(wrapper)) return;
    watched.add(wrapper);
    const slotOf = wrapper.getInstanceByContextId.bind(wrapper);
    hide(wrapper, 'getInstanceByContextId', (...args: Parameters<typeof slotOf>) => watchSlot(slotOf(...args)));
    wrapper.getInstanceByContextId(STATIC_CONTEXT);
    if (wrapper.isTransient) for (const slot of wrapper.getStaticTransientInstances()) if (slot) watchSlot(slot);
  }

  forEachEver(modules, ({ providers }) => forEachEver(providers, watchProvider));
}

function forEachEver<Key, Value>(map: Map<Key, Value>, visit: (value: Value) => void): void {
  const set = map.set.bind(map);
  hide(map, 'set', (key: Key, value: Value) => {
    visit(value);
    return set(key, value);
  });
  for (const value of map.values()) visit(value);
}

function hide(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}
