import { readFile, writeFile } from 'node:fs/promises';
import { drawChart } from './chart.mjs';
import { headlineTable } from './tables.mjs';

const root = new URL('../../', import.meta.url);

export async function writeDocs(sections, comparisons) {
  const chart = '![The speed of each contender on PostgreSQL, relative to the fastest](performance.svg)\n';
  await fill('docs/performance.md', { ...sections, chart });
  await fill('README.md', { headlines: await headlineTable(comparisons) });
  await writeFile(new URL('docs/performance.svg', root), drawChart(comparisons));
}

/** Puts each section between its `<!-- bench:name -->` and the next `<!-- /bench -->`. */
async function fill(file, sections) {
  let text = await readFile(new URL(file, root), 'utf8');
  for (const [name, section] of Object.entries(sections)) {
    const place = new RegExp(`(<!-- bench:${name} -->).*?(<!-- /bench -->)`, 's');
    if (!place.test(text)) throw new Error(`${file} lacks <!-- bench:${name} --> or its <!-- /bench -->.`);
    // An older figure would pass for one of the run that the page describes.
    const content = section || 'This run did not measure these works.\n';
    text = text.replace(place, (_, opening, closing) => `${opening}\n\n${content}\n${closing}`);
  }
  await writeFile(new URL(file, root), text);
}
