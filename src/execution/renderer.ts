import type { Dialect } from '../dialect/dialect.js';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import { BoundedCache } from '../sql/bounded-cache.js';
import { describeValue } from '../sql/describe-value.js';
import { Identifier, LikePattern, Sql } from '../sql/fragment.js';
import { HOLE } from '../sql/lexer.js';
import { assertFragmentFits } from '../sql/limits.js';
import { type Outline, outlineOf, type Slot } from '../sql/outline.js';
import type { StatementTraits } from '../sql/statement-traits.js';
import { bindTenant, withoutTenancy } from '../sql/tenant.js';
import { isScalar } from '../sql/value-kind.js';
import type { TenantId } from '../transaction/tenancy/tenancy-options.js';
import type { TenantContext } from '../transaction/tenancy/tenant-context.js';
import { assertNoLostFilter } from './check-gaps.js';
import { argumentFault, listOf, valueFault } from './check-value.js';

/** A statement as the database gets it. */
export interface Rendered {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly traits: StatementTraits;
  /** A read that may go along with it: see `DriverRequest.after`. */
  readonly after?: Rendered;
}

interface Known {
  readonly outline: Outline;
  /** The SQL for a call whose values are all bound as they are, and their indexes. Set at the first such call. */
  plain?: { readonly text: string; readonly indexes: readonly number[] };
}

const STRAY_FALSE =
  'is false, where only SQL can stand, as `condition && sql`...`` gives. Only sql.where, sql.and and sql.or skip false: ' +
  'elsewhere write condition ? sql`...` : sql``, or use sql.optional.';
const MAX_OUTLINES = 1000;
export const LONGEST_CACHED_TEXT = 20_000;

/** Turns fragments into one database's SQL. Each distinct text is lexed once. */
export class Renderer {
  private readonly byIdentity = new WeakMap<readonly string[], Known>();
  private readonly byText = new BoundedCache<string, Known>(MAX_OUTLINES);

  constructor(
    private readonly dialect: Dialect,
    private readonly tenancy: TenantContext | undefined,
    private readonly tenantValue: (id: TenantId) => TenantId = (id) => id,
  ) {}

  /** Throws a `DefinitionError` for SQL that is wrong whatever its values. */
  traitsOf(fragment: Sql): StatementTraits {
    return this.know(fragment).outline.traits;
  }

  /** Gives the fragment with the current tenant in place of `:$tenant` and `sql.tenant`. */
  withTenant(fragment: Sql): Sql {
    if (!fragment.traits.tenant) return fragment;
    if (!this.tenancy) throw withoutTenancy();
    const id = this.tenancy.require(fragment.traits.names ? ':$tenant' : 'sql.tenant');
    return bindTenant(fragment, this.tenantValue(id));
  }

  /** `onSlot` is told what stands for each value, and where. */
  render(fragment: Sql, allRows?: boolean, onSlot?: (slot: Slot, offset: number, text: string) => void): Rendered {
    const known = this.know(fragment);
    if (fragment.traits.tenant) fragment = this.withTenant(fragment);
    const { head, slots, traits } = known.outline;
    if (fragment.traits.gaps && !allRows) assertNoLostFilter(fragment.traits.gaps, traits);
    const isPlain = this.checkValues(fragment, slots);
    if (isPlain && known.plain && !onSlot) {
      return { text: known.plain.text, values: known.plain.indexes.map((index) => fragment.values[index]), traits };
    }

    const values: unknown[] = [];
    const indexes: number[] = [];
    const bind = (value: unknown): string => this.dialect.placeholder(values.push(value));
    // One placeholder a name lets the database see that `group by f(:x)` repeats `select f(:x)`.
    const byName = new Map<string | undefined, string>();
    let text = head;
    for (const slot of slots) {
      const name =
        this.dialect.features.numberedPlaceholders && !slot.list ? fragment.traits.names?.[slot.index] : undefined;
      let written = byName.get(name);
      if (written === undefined) {
        written = this.write(fragment, slot, bind);
        indexes.push(slot.index);
        if (name !== undefined) byName.set(name, written);
      }
      onSlot?.(slot, text.length, written);
      const escapes = slot.pattern && fragment.values[slot.index] instanceof LikePattern;
      text += written + slot.closers + (escapes ? this.dialect.likeEscape : '') + slot.after;
    }
    this.checkCount(values.length);
    if (isPlain) known.plain = { text, indexes };
    return { text, values, traits };
  }

  private know(fragment: Sql): Known {
    if (!(fragment instanceof Sql)) {
      throw new InvalidArgumentError(
        `The SQL is ${describeValue(fragment)}, not a fragment. Write it with the sql tag.`,
      );
    }
    const { strings, traits } = fragment;
    if (traits.stable) {
      let known = this.byIdentity.get(strings);
      if (!known) this.byIdentity.set(strings, (known = this.learn(this.textOf(fragment))));
      return known;
    }
    const text = this.textOf(fragment);
    if (text.length > LONGEST_CACHED_TEXT) return this.learn(text);
    return this.byText.get(text) ?? this.byText.set(text, this.learn(text));
  }

  /** Refuses what is too large before any time goes into lexing it. */
  private textOf({ strings, values, traits }: Sql): string {
    // A name that repeats may be bound once.
    if (values.length > this.dialect.maxParameters && !traits.names) {
      this.checkCount(values.filter((value) => !(value instanceof Identifier)).length);
    }
    const text = strings.join(HOLE);
    assertFragmentFits(text.length, values.length);
    return text;
  }

  private learn(text: string): Known {
    const outline = outlineOf(text, this.dialect);
    if (outline.traits.returning && outline.traits.writes && !this.dialect.features.returning) {
      throw new DefinitionError(
        `${this.dialect.name} has no RETURNING. Select the rows in the same transaction, or use CrudResource.`,
      );
    }
    return { outline };
  }

  /** Tells whether every value is bound as it is, so that the text is the same on every such call. */
  private checkValues(fragment: Sql, slots: readonly Slot[]): boolean {
    let isPlain = true;
    for (const slot of slots) {
      const value = fragment.values[slot.index];
      if (slot.sorts && !(value instanceof Identifier)) throw boundSort(subjectOf(fragment, slot));
      if (slot.list) isPlain = false;
      else if (typeof value === 'number' || typeof value === 'string') continue;
      else if (value instanceof Identifier || value instanceof LikePattern || this.isSpread(slot, value))
        isPlain = false;
      else {
        const fault = this.faultOf(slot, value);
        if (fault) throw new InvalidArgumentError(`${subjectOf(fragment, slot)} ${fault}`);
        if (this.isJson(slot, value)) isPlain = false;
      }
    }
    return isPlain;
  }

  private faultOf({ stray, argument, compared, calculated }: Slot, value: unknown): string | undefined {
    if (value === false && stray) return STRAY_FALSE;
    if (this.dialect.features.parameterTypes) return valueFault(value, false);
    const fault = valueFault(value, compared === true || calculated === true);
    return fault ?? (argument && !isScalar(value) ? argumentFault(value, argument.of) : undefined);
  }

  private isSpread({ argument }: Slot, value: unknown): boolean {
    return argument?.lists === 'spread' && !isScalar(value) && !this.dialect.features.parameterTypes;
  }

  private isJson({ json }: Slot, value: unknown): value is boolean | object {
    return json !== undefined && this.dialect.json !== undefined && (typeof value === 'boolean' || !isScalar(value));
  }

  private write(fragment: Sql, slot: Slot, bind: (value: unknown) => string): string {
    const value = fragment.values[slot.index];
    if (value instanceof Identifier) {
      const name = value.parts.map((part) => this.quote(part)).join('.');
      return slot.list ? `${slot.list} ${slot.bare ? name : `(${name})`}` : name;
    }
    if (!slot.list) {
      if (value instanceof LikePattern) return bind(value.pattern);
      if (this.isJson(slot, value)) return this.dialect.json!(value, slot.json!, bind);
      if (!this.isSpread(slot, value)) return bind(value);
    }
    const list = listOf(value, () => subjectOf(fragment, slot));
    if (slot.list) return this.dialect.inList(list, slot.list === 'not in', bind);
    this.checkCount(list.length);
    // An empty list is written as NULL, which equals nothing.
    return list.map((element) => bind(element)).join(', ') || 'null';
  }

  private quote(name: string): string {
    const { maxNameBytes = Infinity } = this.dialect;
    if (Buffer.byteLength(name) <= maxNameBytes) return this.dialect.quoteName(name);
    throw new InvalidArgumentError(`${this.dialect.name} would cut a name at ${maxNameBytes} bytes. Shorten it.`);
  }

  private checkCount(count: number): void {
    const { name, maxParameters } = this.dialect;
    if (count <= maxParameters) return;
    throw new InvalidArgumentError(
      `The statement binds ${count} values, and ${name} takes ${maxParameters}. Use batch: true, or insertMany.`,
    );
  }
}

function subjectOf({ traits }: Sql, { index }: Slot): string {
  return traits.names ? `The argument :${traits.names[index]}` : `Value ${index + 1} of the statement`;
}

function boundSort(subject: string): DefinitionError {
  return new DefinitionError(
    `${subject} stands alone after ORDER BY, where a bound value is a constant and sorts nothing. ` +
      'Name the column with sql.id, or use @SelectPage with the option sortable.',
  );
}
