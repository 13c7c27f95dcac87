import type { Renderer } from '../../execution/renderer.js';
import type { Sql } from '../../sql/fragment.js';

interface Placeholder {
  readonly offset: number;
  readonly sent: string;
  readonly written: string;
  readonly name: string;
}

const WIDTH = 110;

/** A statement as its author wrote it, with `:name` where the database saw a placeholder. */
export class WrittenSql {
  private readonly text: string;
  private readonly placeholders: Placeholder[] = [];

  constructor(fragment: Sql, renderer: Renderer) {
    const { names } = fragment.traits;
    this.text = renderer.render(fragment, true, ({ index, list }, offset, sent) => {
      const name = `:${names?.[index]}`;
      if (names) this.placeholders.push({ offset, sent, name, written: list ? `${list} (${name})` : name });
    }).text;
  }

  /** Rewords a database's message, and finds the parameter that it blames. */
  explain(message: string, offset: number | undefined): { message: string; excerpt: string } {
    const [blamed] = /(?<=parameter )\$\d+/.exec(message) ?? [];
    const placeholder = this.placeholders.find(({ sent }) => /\$\d+/.exec(sent)?.[0] === blamed && blamed);
    return {
      message: placeholder ? message.replace(blamed!, placeholder.name) : message,
      excerpt: this.excerpt(offset ?? placeholder?.offset),
    };
  }

  private excerpt(offset: number | undefined): string {
    let { text } = this;
    let place = offset ?? text.search(/\S/);
    for (const { offset: start, sent, written } of this.placeholders.toReversed()) {
      text = text.slice(0, start) + written + text.slice(start + sent.length);
      if (place > start) place = Math.max(start, place + written.length - sent.length);
    }
    const before = text.slice(0, place).split('\n');
    const head = before.at(-1)!.trimStart().replaceAll('\t', ' ');
    const left = head.length > WIDTH / 2 + 20 ? `...${head.slice(-WIDTH / 2)}` : head;
    const tail = text.slice(place).split('\n')[0].trimEnd();
    const right = left.length + tail.length > WIDTH ? `${tail.slice(0, WIDTH - left.length)}...` : tail;
    const number = String(before.length);
    const line = `${number} | ${left}${right}`;
    return offset === undefined ? line : `${line}\n${' '.repeat(number.length)} | ${' '.repeat(left.length)}^`;
  }
}
