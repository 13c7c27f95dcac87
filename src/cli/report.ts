import { relative } from 'node:path';
import type { Site } from './typescript/declared-type.js';

/** Replaces the text from `start` to `end` of a file. */
export interface Edit {
  readonly file: string;
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

export interface Finding {
  /** A warning says that the check cannot tell. */
  readonly severity: 'error' | 'warning';
  readonly property?: string;
  readonly message: string;
  /** Default: the member's. */
  readonly site?: Site;
  /** The line of SQL that the database refuses. */
  readonly excerpt?: string;
  readonly edit?: Edit;
}

export interface Problem extends Finding {
  readonly statement: string;
  readonly site: Site;
}

const IGNORE = /artery-check-ignore\b[ \t]*([\p{L}\p{N}_$.[\]]*)/u;

export class Report {
  checked = 0;
  fixed = 0;
  problems: Problem[] = [];
  readonly skipped: { readonly statement: string; readonly reason: string }[] = [];
  readonly completions: Edit[] = [];

  /** Adds the findings of one statement, but for repeats and for those that a comment silences. */
  add(statement: string, member: Site, findings: readonly Finding[]): void {
    const seen = new Set<string>();
    const spent = new Set<string>();
    for (const finding of findings) {
      const { property, message, site = member } = finding;
      if (seen.has(message)) continue;
      seen.add(message);
      const comment = [...new Set([site, member])]
        .flatMap((place) =>
          place
            .comments()
            .map(({ text, offset }) => ({ place, key: `${place.file}:${offset}`, named: IGNORE.exec(text)?.[1] })),
        )
        .find(({ place, key, named }) => {
          if (named === undefined || spent.has(key)) return false;
          return named === '' ? place === site : `.${property}`.endsWith(`.${named}`);
        });
      if (comment) spent.add(comment.key);
      else this.problems.push({ ...finding, statement, site });
    }
  }

  get hasErrors(): boolean {
    return this.problems.some(({ severity }) => severity === 'error');
  }

  toJSON(): object {
    const problems = this.problems.map(({ statement, property, severity, message, site }) => ({
      statement,
      property,
      severity,
      message,
      file: relative('.', site.file),
      line: site.line,
    }));
    return { checked: this.checked, skipped: this.skipped, problems };
  }

  /** As a compiler prints its errors. A fault of a shared type stands once, with the statements that it breaks. */
  format({ colors, fix }: { colors: boolean; fix: boolean }): string {
    const paint = (code: number, text: string): string => (colors ? `\u001b[${code}m${text}\u001b[0m` : text);
    const faults = new Map<string, Problem[]>();
    for (const problem of this.problems) {
      const key = `${problem.site.file}:${problem.site.line}:${problem.message}`;
      faults.set(key, [...(faults.get(key) ?? []), problem]);
    }
    const blocks = [...faults.values()].map(([{ statement, severity, message, site, excerpt }, ...others]) => {
      const color = severity === 'error' ? 31 : 33;
      const gutter = ' '.repeat(String(site.line).length);
      const indent = site.code.slice(0, site.column - 1).replace(/[^\t]/g, ' ');
      return [
        `${paint(36, relative('.', site.file))}:${site.line}:${site.column} - ${paint(color, severity)} ${statement}: ${message}`,
        '',
        `  ${site.line} | ${site.code}`,
        `  ${gutter} | ${indent}${paint(color, '~'.repeat(site.length))}`,
        ...(excerpt ? ['  In the SQL:', ...excerpt.split('\n').map((line) => `  ${line}`)] : []),
        ...(others.length > 0 ? [`  Also in ${others.map((other) => other.statement).join(', ')}.`] : []),
      ].join('\n');
    });
    const skips = [...new Set(this.skipped.map(({ reason }) => reason))].map((reason) => {
      const names = this.skipped.filter((each) => each.reason === reason).map(({ statement }) => statement);
      return `Skipped ${names.join(', ')}: ${reason}.`;
    });
    const errors = [...faults.values()].filter(([{ severity }]) => severity === 'error');
    const fixable = errors.filter(([{ edit }]) => edit).length;
    const summary = [
      `Checked ${this.checked}: ${counted(errors.length, 'error')}, ${counted(faults.size - errors.length, 'warning')}, ${this.skipped.length} skipped.`,
      ...(fix ? [`Rewrote ${counted(this.fixed, 'type')}.`] : []),
      ...(!fix && fixable > 0 ? [`Try --fix for ${fixable} of them.`] : []),
    ];
    return [...blocks, ...(skips.length > 0 ? [skips.join('\n')] : []), summary.join(' ')].join('\n\n');
  }
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
