/** The median of some rounds, with the lowest and the highest. */
export function summary(values) {
  const sorted = values.toSorted((left, right) => left - right);
  const middle = (sorted.length - 1) / 2;
  return { median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2, low: sorted[0], high: sorted.at(-1) };
}

/** Each ratio is taken within one round, so that what slows the whole machine for a while cancels out. */
export const ratio = (over, under) => summary(over.map((value, round) => value / under[round]));

export const figure = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export const withSpread = ({ median, low, high }) => `${median.toFixed(2)} (${low.toFixed(2)}–${high.toFixed(2)})`;

export function duration(ms) {
  if (ms >= 1000) return `${figure(ms / 1000)} s`;
  return ms >= 1 ? `${figure(ms)} ms` : `${figure(ms * 1000)} µs`;
}
