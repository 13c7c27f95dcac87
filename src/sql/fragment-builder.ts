import { InvalidArgumentError } from '../errors/usage.errors.js';
import { type FragmentTraits, Sql } from './fragment.js';
import { SOFT_BREAK } from './lexer.js';
import { assertFragmentFits } from './limits.js';

const MAX_DEPTH = 100;
const KEYWORD_LOOKBEHIND = 80;

/** Flattens text, values and nested fragments into one fragment. */
export class FragmentBuilder {
  private readonly strings: string[] = [];
  private readonly values: unknown[] = [];
  private pending = '';
  private length = 0;
  private depth = 0;
  private gaps = 0;
  private tenant = false;

  text(text: string): this {
    assertFragmentFits((this.length += text.length), this.values.length);
    this.pending += text;
    return this;
  }

  /** Nests a fragment, and binds anything else. */
  add(value: unknown): this {
    if (value instanceof Sql) return this.nest(value);
    if (value === undefined) {
      const place = this.pending.trim() ? `after "${this.pending.trim().slice(-40)}"` : `${this.values.length + 1}`;
      throw new InvalidArgumentError(
        `The value ${place} is undefined. Pass null for SQL NULL, or use sql.optional to leave the part out.`,
      );
    }
    return this.bind(value);
  }

  list(values: readonly unknown[]): this {
    for (const [index, value] of values.entries()) this.text(index ? ', ' : '').add(value);
    return this;
  }

  lacking(gaps: number): this {
    this.gaps |= gaps;
    return this;
  }

  build(keyword?: FragmentTraits['keyword']): Sql {
    this.strings.push(this.pending);
    return new Sql(this.strings, this.values, { depth: this.depth, gaps: this.gaps, keyword, tenant: this.tenant });
  }

  private bind(value: unknown): this {
    this.strings.push(this.pending);
    this.values.push(value);
    this.pending = '';
    return this;
  }

  private nest({ strings, values, traits }: Sql): this {
    this.depth = Math.max(this.depth, (traits.depth ?? 0) + 1);
    if (this.depth > MAX_DEPTH) {
      throw new InvalidArgumentError(
        `Fragments are nested more than ${MAX_DEPTH} deep. Collect the parts in a list, and pass it to sql.join or sql.and.`,
      );
    }
    this.gaps |= traits.gaps ?? 0;
    this.tenant ||= traits.tenant === true;
    const { keyword } = traits;
    const repeated = keyword?.follows.test(this.pending.slice(-KEYWORD_LOOKBEHIND)) ? keyword.text.length : 0;
    this.text(strings[0].slice(repeated));
    for (let index = 0; index < values.length; index++) this.bind(values[index]).text(strings[index + 1]);
    return mayEndInLineComment(strings) ? this.text(SOFT_BREAK) : this;
  }
}

function mayEndInLineComment(strings: readonly string[]): boolean {
  for (let index = strings.length - 1; index >= 0; index--) {
    const lineStart = strings[index].lastIndexOf('\n') + 1;
    if (strings[index].includes('--', lineStart) || strings[index].includes('#', lineStart)) return true;
    if (lineStart > 0) break;
  }
  return false;
}
