import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const tally = { passed: 0, failed: 0 };

/** A folder outside the checkout, so that nothing resolves to the checkout's node_modules. */
export const workspace = realpathSync(mkdtempSync(join(tmpdir(), 'artery-package-')));

process.on('SIGINT', () => process.exit(130));
process.on('exit', () => {
  if (process.env.ARTERY_KEEP_WORKSPACE) console.log(`The projects are kept in ${workspace}`);
  else rmSync(workspace, { recursive: true, force: true, maxRetries: 3 });
  console.log(`${tally.passed} passed, ${tally.failed} failed`);
});

/** Runs one check and reports it. A failure fails the process, and later checks still run. */
export async function check(title, body) {
  const started = performance.now();
  const seconds = () => `${Math.round((performance.now() - started) / 1000)} s`;
  try {
    const note = await body();
    tally.passed++;
    console.log(`ok    ${title} (${seconds()})${note ? `\n      ${note}` : ''}`);
    return true;
  } catch (error) {
    tally.failed++;
    process.exitCode = 1;
    console.log(`FAIL  ${title} (${seconds()})\n${error.stack}\n`);
    return false;
  }
}
