import { Databases } from './databases.mjs';
import { buildLibrary, installPeers } from './install.mjs';
import { compare, scale } from './measure.mjs';
import { readOptions, USAGE } from './options.mjs';
import { profile } from './profile.mjs';
import { describeRun } from './report/describe-run.mjs';
import { tables } from './report/tables.mjs';
import { writeDocs } from './report/write-docs.mjs';

async function main(args) {
  const options = readOptions(args);
  if (options.help) return console.log(USAGE);
  installPeers();
  if (options.build) buildLibrary();

  const databases = new Databases();
  try {
    if (options.profile) return await profile(databases, options);

    const comparisons = await compare(databases, options);
    const scalings = await scale(databases, options);
    const sections = { run: describeRun(args, options, databases.versions), ...(await tables(comparisons, scalings)) };
    for (const [name, section] of Object.entries(sections)) if (section) console.log(`\n${name}:\n${section}`);
    if (options.write) await writeDocs(sections, comparisons);
  } finally {
    await databases.close();
  }
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
