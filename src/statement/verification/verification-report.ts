/** A statement that does not fit the database. */
export interface VerificationProblem {
  /** The member that has the problem, as `'TrackResource.byAlbum'`. */
  readonly statement: string;
  /** What is wrong. */
  readonly message: string;
  /** The line of SQL, with a caret under the fault where the database tells its place. */
  readonly excerpt?: string;
}

/** Something that runs, but probably not as it was meant. A warning never stops an app. */
export interface VerificationWarning {
  /** As `'TrackResource.byAlbum'`, or `'TrackResource'` for what concerns the whole resource. */
  readonly statement: string;
  /** What is probably wrong. */
  readonly message: string;
}

/** What `ArteryVerifier.verify` found. */
export interface VerificationReport {
  /** How many statements were checked, those with a problem included. */
  readonly checked: number;
  /** The statements that were not checked. */
  readonly skipped: readonly {
    /** The member, as `'TrackResource.byAlbum'`. */
    readonly statement: string;
    /** Why it was not checked. */
    readonly reason: string;
  }[];
  /** The statements that do not fit the database. */
  readonly problems: readonly VerificationProblem[];
  /** What runs, but probably not as it was meant. These never stop an app, under `verify: 'error'` too. */
  readonly warnings: readonly VerificationWarning[];
}

const MOST_NAMED_SKIPS = 5;

/** @internal */
export function formatReport({ checked, skipped, problems }: VerificationReport): string {
  const lines = [
    `Checked ${counted(checked, 'statement')}: ${counted(problems.length, 'problem')}, ${skipped.length} skipped.`,
  ];
  for (const { statement, message, excerpt } of problems) {
    lines.push('', `${statement}: ${message}`, ...(excerpt?.split('\n').map((line) => `  ${line}`) ?? []));
  }
  if (problems.length > 0 && skipped.length > 0) lines.push('');
  for (const reason of new Set(skipped.map((each) => each.reason))) {
    const names = skipped.filter((each) => each.reason === reason).map(({ statement }) => statement);
    const more = names.length > MOST_NAMED_SKIPS ? ` and ${names.length - MOST_NAMED_SKIPS} more` : '';
    lines.push(`Skipped ${names.length} (${reason}): ${names.slice(0, MOST_NAMED_SKIPS).join(', ')}${more}`);
  }
  return lines.join('\n');
}

/** @internal */
export function formatWarnings({ warnings }: VerificationReport): string {
  const lines = warnings.map(({ statement, message }) => `${statement}: ${message}`);
  return [`The check of the statements has ${counted(warnings.length, 'warning')}.`, ...lines].join('\n\n');
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
