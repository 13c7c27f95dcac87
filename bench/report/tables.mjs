import { format } from 'prettier';
import { SCALINGS, STREAM, VERIFY } from '../scaling/scalings.mjs';
import { WORKS } from '../works.mjs';
import { duration, figure, ratio, summary, withSpread } from './summary.mjs';

/** The works of the README's table, with what it calls each. */
const HEADLINES = {
  one: 'One row by key',
  concurrent: 'One row by key, 64 callers, `pipeline: true`',
  rows: '1,000 rows as entities',
  page: 'A page with its total',
  transaction: 'A transaction of three statements',
  'delay-transaction': 'The same, with 1 ms of network delay',
  batch: 'A batch of 1,000',
  insert: 'Insert 10,000 rows',
};
const HEADLINE_PEERS = { pg: 'Bare pg, prepared', postgres: 'postgres.js', repository: 'TypeORM repository' };

export const sectionOf = ({ isCommand, delayed, database }) => (isCommand ? 'commands' : delayed ? 'delay' : database);

/** Markdown tables, by the name of their place in docs/performance.md. One with no rows is empty. */
export async function tables(comparisons, scalings) {
  const worksOf = (section) => Object.entries(comparisons).filter(([name]) => sectionOf(WORKS[name]) === section);
  const sections = {};
  for (const section of ['postgres', 'delay', 'mysql', 'sqlite']) {
    const header = ['Work', 'Contender', 'Calls a second', 'p99', 'Client CPU', "Artery's speed"];
    sections[section] = await table(header, worksOf(section).flatMap(contenderRows));
  }
  sections.commands = await table(['Work', 'Command', 'Time'], worksOf('commands').flatMap(commandRows));
  sections.scaling = await table(['Work', 'From', 'To', 'Ratio'], scalingRows(scalings));
  return sections;
}

export function headlineTable(comparisons) {
  const rows = Object.entries(HEADLINES).map(([name, title]) => {
    const results = comparisons[name];
    const over = (peer) => ratio(results[WORKS[name].subject].speeds, results[peer].speeds).median.toFixed(1);
    return [title, ...Object.keys(HEADLINE_PEERS).map((peer) => (results[peer] ? over(peer) : ''))];
  });
  return table(['Work', ...Object.values(HEADLINE_PEERS)], rows);
}

function contenderRows([name, results]) {
  const { title, subject, labels } = WORKS[name];
  return Object.entries(results).map(([contender, { speeds, cpu, p99 }], index) => [
    index === 0 ? title : '',
    labels[contender] ?? contender,
    figure(summary(speeds).median),
    p99 ? duration(p99) : '',
    cpu[0] === undefined ? '' : duration(summary(cpu).median),
    contender !== subject && results[subject] ? withSpread(ratio(results[subject].speeds, speeds)) : '',
  ]);
}

function commandRows([name, results]) {
  const { title, labels } = WORKS[name];
  return Object.entries(results).map(([contender, { speeds }], index) => [
    index === 0 ? title : '',
    labels[contender] ?? contender,
    duration(1000 / summary(speeds).median),
  ]);
}

function scalingRows(scalings) {
  const tenfold = (title, size) => `${title}, ${figure(size)} to ${figure(size * 10)}`;
  return Object.entries(scalings).flatMap(([name, pairs]) => {
    const row = (title, field = 'ms', show = duration) => {
      const [from, to] = [0, 1].map((side) => pairs.map((pair) => pair[side][field]));
      return [title, show(summary(from).median), show(summary(to).median), withSpread(ratio(to, from))];
    };
    if (name in SCALINGS) return [row(tenfold(SCALINGS[name].title, SCALINGS[name].size))];
    if (name === 'verify') {
      const count = figure(VERIFY.size);
      return [row(`From ${count} \`select 1\` to verifying ${count} statements`)];
    }
    return [
      row(tenfold('Rows streamed', STREAM.size)),
      row(
        `Memory of those streams, in a heap of ${STREAM.heapLimitMb} MiB`,
        'megabytes',
        (size) => `${figure(size)} MiB`,
      ),
    ];
  });
}

async function table(header, rows) {
  if (rows.length === 0) return '';
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  return format(lines.join('\n'), { parser: 'markdown' });
}
