import { mkdtemp, readFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { STREAM_FLAGS } from './measure.mjs';
import { SCALINGS, STREAM, VERIFY } from './scaling/scalings.mjs';
import { withWorker } from './worker-process.mjs';
import { WORKS } from './works.mjs';

/** Writes a .cpuprofile of one warm contender for each work, and prints where its own time went. */
export async function profile(databases, { profile: contender, works, rounds, ms }) {
  const folder = await mkdtemp(join(tmpdir(), 'artery-profile-'));
  for (const name of works.filter((each) => (WORKS[each]?.contenders ?? ['artery']).includes(contender))) {
    const work = WORKS[name];
    const { url, missing } = await databases.open(work?.database ?? 'postgres');
    if (missing) {
      console.error(`Skipped ${name}: ${missing}`);
      continue;
    }
    const file = join(folder, `${contender}-${name}.cpuprofile`);
    const size = name === 'verify' ? VERIFY.size : (SCALINGS[name] ?? STREAM).size * 10;
    const opening = work ? ['open', contender, name, await databases.prepare(work)] : ['openScaling', url];
    const command = work ? ['round'] : ['sample', name, size];

    const result = await withWorker({ execArgv: name === 'stream' ? STREAM_FLAGS : [] }, async (ask) => {
      await ask(...opening);
      await ask(...command, ms * 4);
      await ask('startProfile');
      const measured = await ask(...command, ms * rounds);
      await ask('stopProfile', file);
      return measured;
    });
    const pace = work ? `${result.speed.toFixed(1)} calls a second` : `${result.ms.toFixed(1)} ms`;
    console.log(`\n${contender}, ${name}: ${pace} under the profiler\n${file}`);
    console.log(selfTimes(JSON.parse(await readFile(file, 'utf8'))));
  }
}

function selfTimes({ nodes }) {
  const hits = new Map();
  for (const { callFrame, hitCount } of nodes) {
    const place =
      callFrame.url && `${callFrame.url.replace(/.*\/(node_modules|dist\/esm)\//, '')}:${callFrame.lineNumber + 1}`;
    const key = `${callFrame.functionName || '(anonymous)'}  ${place}`;
    hits.set(key, (hits.get(key) ?? 0) + hitCount);
  }
  const total = [...hits.values()].reduce((sum, count) => sum + count, 0);
  return [...hits]
    .sort(([, left], [, right]) => right - left)
    .slice(0, 30)
    .map(([key, count]) => `${((count * 100) / total).toFixed(1).padStart(6)}%  ${key}`)
    .join('\n');
}
