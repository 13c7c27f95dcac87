import { checkSameData } from './same-data.mjs';
import { SCALING_NAMES, SCALINGS, STREAM, VERIFY } from './scaling/scalings.mjs';
import { withWorker, withWorkers } from './worker-process.mjs';
import { WORKS } from './works.mjs';

export const STREAM_FLAGS = ['--expose-gc', `--max-old-space-size=${STREAM.heapLimitMb}`];

// Start-ups, streams and commands take seconds each, and vary little.
const MOST_SLOW_ROUNDS = 3;

const progress = (text) => console.error(text);

/** Gives, by work and contender, the calls a second and the CPU time of each round, and the latency of all. */
export async function compare(databases, options) {
  const results = {};
  const chosen = options.works
    .map((name) => WORKS[name])
    .filter((work) => work?.contenders.some((contender) => options.contenders.includes(contender)));
  // An app speaks to one kind of database, and V8 would optimise less for a process that had seen three.
  for (const database of new Set(chosen.map((work) => work.database))) {
    const works = chosen.filter((work) => work.database === database);
    const { missing } = await databases.open(database);
    if (missing) {
      progress(`Skipped ${works.map((work) => work.name).join(', ')}: ${missing}`);
      continue;
    }
    await withWorkers(async (workerFor) => {
      for (const work of works) {
        progress(`${work.name}: ${work.title}...`);
        const entrants = await enter(work, await databases.prepare(work), workerFor, options);
        await checkSameData(work, entrants);
        if (entrants.length > 0) results[work.name] = await takeTurns(work, entrants, options);
      }
    });
  }
  return results;
}

/** Gives the name of each contender that can run, with the function that sends its process a command. */
async function enter(work, urls, workerFor, { contenders, baseline }) {
  const names = work.contenders.filter((name) => contenders.includes(name));
  if (baseline) names.push('baseline');
  const entrants = names.map(async (name) => {
    const isBaseline = name === 'baseline';
    const ask = workerFor(name, isBaseline ? { dist: baseline } : {});
    const missing = await ask('open', isBaseline ? work.subject : name, work.name, urls);
    if (missing) progress(`Skipped ${name}: ${missing}`);
    return missing ? [] : [[name, ask]];
  });
  return (await Promise.all(entrants)).flat();
}

async function takeTurns({ isCommand }, entrants, { rounds, ms }) {
  const results = Object.fromEntries(entrants.map(([name]) => [name, { speeds: [], cpu: [] }]));
  if (!isCommand) for (const [, ask] of entrants) await ask('warmUp', ms * 3);
  const order = [...entrants];
  for (let round = 0; round < (isCommand ? Math.min(rounds, MOST_SLOW_ROUNDS) : rounds); round++) {
    for (const [name, ask] of order) {
      const { speed, cpu } = await ask('round', ms);
      results[name].speeds.push(speed);
      results[name].cpu.push(cpu);
    }
    // No contender always follows the same neighbour's garbage collection, or always goes first.
    if (round % 2 === 0) order.reverse();
    else order.push(order.shift());
  }
  for (const [name, ask] of entrants) results[name].p99 = await ask('p99');
  return results;
}

/** Gives, by work, the samples of each round as a pair: at the small size and the large, or the baseline and Artery. */
export async function scale(databases, { works, contenders, rounds, ms }) {
  const results = {};
  if (!contenders.includes('artery')) return results;

  for (const name of works.filter((each) => SCALING_NAMES.includes(each))) {
    progress(`${name}...`);
    const { size } = SCALINGS[name] ?? (name === 'stream' ? STREAM : VERIFY);
    const [base, subject] =
      name === 'verify'
        ? [
            ['roundTrips', size],
            [name, size],
          ]
        : [
            [name, size],
            [name, size * 10],
          ];
    const execArgv = name === 'stream' ? STREAM_FLAGS : [];
    const { url } = await databases.open('postgres');

    results[name] = await withWorker({ execArgv }, async (ask) => {
      await ask('openScaling', url);
      // Cold code would slow the small size most, and flatter the ratio.
      await ask('sample', ...base, ms);
      if (name !== 'stream') await ask('sample', ...subject, ms);
      const pairs = [];
      for (let round = 0; round < Math.min(rounds, MOST_SLOW_ROUNDS); round++) {
        pairs.push([await ask('sample', ...base, ms / 2), await ask('sample', ...subject, ms / 2)]);
      }
      return pairs;
    });
  }
  return results;
}
