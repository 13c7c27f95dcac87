import { WORKS } from '../works.mjs';
import { summary } from './summary.mjs';
import { sectionOf } from './tables.mjs';

const PANEL = { width: 440, height: 205, labels: 190, bars: 235 };
const ROW = 20;
const TOP = 44;

/** One panel a work: each contender's speed, with a line from its slowest round to its fastest. */
export function drawChart(comparisons) {
  const works = Object.entries(comparisons).filter(([name]) => sectionOf(WORKS[name]) === 'postgres');
  const panels = works.map(([name, results], index) => {
    const [x, y] = [(index % 2) * PANEL.width, TOP + Math.floor(index / 2) * PANEL.height];
    return `<g transform="translate(${x} ${y})">\n${panel(WORKS[name], results)}\n</g>`;
  });
  const [width, height] = [2 * PANEL.width, TOP + Math.ceil(panels.length / 2) * PANEL.height];
  const title = 'Calls a second, to the scale of each panel. Longer is faster; the line spans all rounds.';
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="12" fill="#1f2328">
<title>${title}</title>
<rect width="${width}" height="${height}" fill="#fff"/>
<text x="12" y="24" font-size="14">${title}</text>
${panels.join('\n')}
</svg>
`;
}

function panel({ title, labels }, results) {
  const speeds = Object.entries(results).map(([contender, result]) => [contender, summary(result.speeds)]);
  const most = Math.max(...speeds.map(([, speed]) => speed.high));
  const length = (value) => Math.round((value / most) * PANEL.bars);
  const at = (value) => PANEL.labels + length(value);
  const bars = speeds.map(([contender, { median, low, high }], index) => {
    const y = 24 + index * ROW;
    const label = (labels[contender] ?? contender).replaceAll('`', '');
    const colour = label.startsWith('Artery') ? '#d1493f' : '#aab2bb';
    return [
      `<text x="${PANEL.labels - 6}" y="${y + 11}" text-anchor="end">${label}</text>`,
      `<rect x="${PANEL.labels}" y="${y}" width="${length(median)}" height="14" fill="${colour}"/>`,
      `<path d="M${at(low)} ${y + 7}H${at(high)}" stroke="#1f2328"/>`,
    ].join('');
  });
  return [`<text x="12" y="14" font-weight="bold">${title}</text>`, ...bars].join('\n');
}
