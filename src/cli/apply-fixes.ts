import { readFileSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { CannotCheck } from './cannot-check.js';
import type { Edit, Report } from './report.js';
import type { Project } from './typescript/project.js';

const BYTE_ORDER_MARK = '\uFEFF';

/** Writes each fix that leaves the project compiling, and takes its problem off the report. */
export function applyFixes(project: Project, report: Report): void {
  const wanted = withoutOverlaps([...report.problems.flatMap(({ edit }) => edit ?? []), ...report.completions]);
  const accepted = compiling(project, [], wanted);
  const texts = textsAfter(project, accepted);
  const marks = [...texts.keys()].map((file) => {
    const stored = readFileSync(file);
    const mark = ['', BYTE_ORDER_MARK].find((each) => stored.equals(Buffer.from(each + project.textOf(file))));
    if (mark !== undefined) return mark;
    throw new CannotCheck(
      `${relative('.', file)} has changed during the check, or is not UTF-8. No file was rewritten.`,
    );
  });
  [...texts].forEach(([file, text], index) => writeFileSync(file, marks[index] + text));

  report.fixed = accepted.length;
  const isAmong = (edits: readonly Edit[], edit: Edit): boolean => edits.some((each) => isSame(each, edit));
  report.problems = report.problems.flatMap((problem) => {
    const { edit, site, message } = problem;
    if (edit && isAmong(accepted, edit)) return [];
    // A type of several lines may have become one.
    const shift = accepted
      .filter(({ file, end }) => file === site.file && linesIn(project.textOf(file).slice(0, end)) < site.line)
      .reduce((sum, { file, start, end }) => sum + linesIn(project.textOf(file).slice(start, end)) - 1, 0);
    const note =
      edit && isAmong(wanted, edit)
        ? ' It was not rewritten, since code that relies on the wrong type would not compile.'
        : '';
    return { ...problem, site: { ...site, line: site.line - shift }, message: message + note };
  });
}

function linesIn(text: string): number {
  return text.split('\n').length;
}

function isSame(a: Edit, b: Edit): boolean {
  return a.file === b.file && a.start === b.start && a.end === b.end && a.text === b.text;
}

/** Two resources may inherit one member, and then ask for the same edit. */
function withoutOverlaps(edits: readonly Edit[]): Edit[] {
  const overlap = (a: Edit, b: Edit): boolean =>
    a.file === b.file && (a.start === b.start || (a.start < b.end && b.start < a.end));
  return edits.filter((edit, index) => edits.findIndex((other) => overlap(edit, other)) === index);
}

/** Gives the edits with which the project still compiles. It finds those that break the build by bisection. */
function compiling(project: Project, accepted: readonly Edit[], candidates: readonly Edit[]): readonly Edit[] {
  const all = [...accepted, ...candidates];
  if (candidates.length === 0 || project.compilesWith(textsAfter(project, all))) return all;
  if (candidates.length === 1) return accepted;
  const half = Math.ceil(candidates.length / 2);
  return compiling(project, compiling(project, accepted, candidates.slice(0, half)), candidates.slice(half));
}

function textsAfter(project: Project, edits: readonly Edit[]): Map<string, string> {
  const texts = new Map<string, string>();
  for (const { file, start, end, text } of edits.toSorted((a, b) => b.start - a.start)) {
    const before = texts.get(file) ?? project.textOf(file);
    texts.set(file, before.slice(0, start) + text + before.slice(end));
  }
  return texts;
}
