import { InvalidArgumentError } from '../errors/usage.errors.js';
import { GAP } from '../sql/fragment.js';
import type { StatementTraits } from '../sql/statement-traits.js';

/** Refuses an update or delete that reaches more rows than was meant, because a condition was left out. */
export function assertNoLostFilter(gaps: number, { changesRows, unfiltered }: StatementTraits): void {
  if (!changesRows) return;
  if (gaps & GAP.where || unfiltered) {
    const lost =
      gaps & GAP.where ? 'Every condition of sql.where was left out' : 'A part was left out and there is no WHERE';
    throw new InvalidArgumentError(
      `${lost}, so the statement would change all rows. Give a condition, or set the option allRows: true.`,
    );
  }
  if (gaps & GAP.alternatives) {
    throw new InvalidArgumentError(
      'sql.or was given an empty list, which drops its condition, so the statement would change more rows, not none. ' +
        'Skip the call for an empty list, use in (...), or set the option allRows: true.',
    );
  }
}
