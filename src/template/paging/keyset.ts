import type { OrderTerm } from './layout.js';
import type { Wrapper } from './wrapper.js';

export type Condition = (wrapper: Wrapper) => string;

/**
 * The rows after `position`, as conditions to read one after another. The first column's NULLs get a condition of their
 * own, because an `or ... is null` would keep the database from starting at the position in an index.
 */
export function rangesAfter(
  order: readonly OrderTerm[],
  position: readonly unknown[],
  nullsSortHigh: boolean,
): Condition[] {
  const nullsLast = (index: number): boolean => nullsSortHigh !== order[index].descending;
  const column = (wrapper: Wrapper, index: number): string => wrapper.column(order[index], true);
  const compare = (wrapper: Wrapper, index: number, operator: string): string => {
    const { bindAs } = order[index].column;
    const value = wrapper.bind(position[index]);
    return `${column(wrapper, index)} ${operator} ${bindAs ? `cast(${value} as ${bindAs})` : value}`;
  };
  const beyond = (index: number): string => (order[index].descending ? '<' : '>');

  /** For rows that tie with the position on every term before `index`. */
  const rest = (wrapper: Wrapper, index: number): string => {
    if (index === order.length) return '1 = 0';
    const name = column(wrapper, index);
    if (position[index] === null) {
      return `(${nullsLast(index) ? '' : `${name} is not null or `}(${name} is null and ${rest(wrapper, index + 1)}))`;
    }
    const later = compare(wrapper, index, beyond(index)) + (nullsLast(index) ? ` or ${name} is null` : '');
    return `(${later} or (${compare(wrapper, index, '=')} and ${rest(wrapper, index + 1)}))`;
  };

  if (position[0] === null) {
    const amongNulls: Condition = (wrapper) => `${column(wrapper, 0)} is null and ${rest(wrapper, 1)}`;
    return nullsLast(0) ? [amongNulls] : [amongNulls, (wrapper) => `${column(wrapper, 0)} is not null`];
  }
  const amongValues: Condition = (wrapper) =>
    order.length === 1
      ? compare(wrapper, 0, beyond(0))
      : `${compare(wrapper, 0, `${beyond(0)}=`)} and (${compare(wrapper, 0, beyond(0))} or ${rest(wrapper, 1)})`;
  return nullsLast(0) ? [amongValues, (wrapper) => `${column(wrapper, 0)} is null`] : [amongValues];
}
