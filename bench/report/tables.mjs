import { format } from 'prettier';
import { CONTENDERS, SCALING_TARGET, SCALINGS, STREAM, VERIFY, WORKS } from '../works.mjs';
import { figure, ratio, summary, withSpread } from './summary.mjs';

const verdict = (met) => (met ? 'met' : '**missed**');

/** Markdown tables, by the name of their place in docs/performance.md. One with no rows is empty. */
export async function tables(comparisons, scalings) {
  return {
    targets: await table(['Work', 'Against', "Artery's speed", 'Target', ''], targetRows(comparisons)),
    contenders: await table(['Work', 'Contender', 'Calls a second', "Artery's speed", ''], contenderRows(comparisons)),
    scaling: await table(['Work', 'From', 'To', 'Ratio', 'At most', ''], scalingRows(scalings)),
  };
}

function targetRows(comparisons) {
  return Object.entries(comparisons).flatMap(([name, rounds]) => {
    const { title, subject, targets } = WORKS[name];
    const heading = subject === 'pipelined' ? `${title}, \`pipeline: true\`` : title;
    return Object.entries(targets)
      .filter(([peer]) => rounds[subject] && rounds[peer])
      .map(([peer, target]) => {
        const speed = ratio(rounds[subject], rounds[peer]);
        return [heading, CONTENDERS[peer], withSpread(speed), target, verdict(speed.median >= target)];
      });
  });
}

function contenderRows(comparisons) {
  return Object.entries(comparisons).flatMap(([name, rounds]) => {
    const { title, subject } = WORKS[name];
    return Object.entries(rounds).map(([contender, values], index) => {
      const speed = contender !== subject && rounds[subject] && ratio(rounds[subject], values);
      return [
        index === 0 ? title : '',
        CONTENDERS[contender],
        figure(summary(values).median),
        speed ? withSpread(speed) : '',
        speed && speed.median < 1 ? 'faster than Artery' : '',
      ];
    });
  });
}

function scalingRows(scalings) {
  const tenfold = (title, size) => `${title}, ${figure(size)} to ${figure(size * 10)}`;
  return Object.entries(scalings).flatMap(([name, pairs]) => {
    const row = (title, target, field = 'ms', unit = 'ms') => {
      const [from, to] = [0, 1].map((side) => pairs.map((pair) => pair[side][field]));
      const growth = ratio(to, from);
      const medians = [from, to].map((values) => `${figure(summary(values).median)} ${unit}`);
      return [title, ...medians, withSpread(growth), target, verdict(growth.median <= target)];
    };
    if (name in SCALINGS) return [row(tenfold(SCALINGS[name].title, SCALINGS[name].size), SCALING_TARGET)];
    if (name === 'verify') {
      const count = figure(VERIFY.size);
      return [row(`From ${count} \`select 1\` to verifying ${count} statements`, VERIFY.target)];
    }
    return [
      row(tenfold('Rows streamed', STREAM.size), SCALING_TARGET),
      row(`Memory of those streams, in a heap of ${STREAM.heapLimitMb} MiB`, STREAM.memoryTarget, 'megabytes', 'MiB'),
    ];
  });
}

async function table(header, rows) {
  if (rows.length === 0) return '';
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  return format(lines.join('\n'), { parser: 'markdown' });
}
