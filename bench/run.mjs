import pg from 'pg';
import { startLocalPostgres } from '../scripts/local-postgres.mjs';
import { SCHEMA } from './data.mjs';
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

  const { url, stop } = await startLocalPostgres();
  try {
    const serverVersion = await generateData(url);
    if (options.profile) return await profile(url, options);

    const comparisons = await compare(url, options);
    const scalings = await scale(url, options);
    const sections = { run: describeRun(args, options, serverVersion), ...(await tables(comparisons, scalings)) };
    console.log(`\n${Object.values(sections).filter(Boolean).join('\n')}`);
    if (options.write) await writeDocs(sections, comparisons);
  } finally {
    await stop();
  }
}

async function generateData(url) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    await client.query(SCHEMA);
    await client.query('vacuum analyze');
    return (await client.query('show server_version')).rows[0].server_version;
  } finally {
    await client.end();
  }
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
