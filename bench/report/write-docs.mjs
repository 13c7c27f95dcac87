import { readFile, writeFile } from 'node:fs/promises';
import { drawChart } from './chart.mjs';

const page = new URL('../../docs/performance.md', import.meta.url);

/** Puts each section between its `<!-- bench:name -->` and the next `<!-- /bench -->`, and draws the chart. */
export async function writeDocs(sections, comparisons) {
  const chart = '![The speed of each contender, relative to bare pg](performance.svg)\n';
  let text = await readFile(page, 'utf8');
  for (const [name, section] of Object.entries({ ...sections, chart })) {
    const place = new RegExp(`(<!-- bench:${name} -->).*?(<!-- /bench -->)`, 's');
    if (!place.test(text)) throw new Error(`docs/performance.md lacks <!-- bench:${name} --> or its <!-- /bench -->.`);
    text = text.replace(place, (_, opening, closing) => `${opening}\n\n${section}\n${closing}`);
  }
  await writeFile(new URL('performance.svg', page), drawChart(comparisons));
  await writeFile(page, text);
}
