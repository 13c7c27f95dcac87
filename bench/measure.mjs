import { checkSameData } from './same-data.mjs';
import { withContenders, withWorker } from './worker-process.mjs';
import { SCALINGS, STREAM, VERIFY, WORKS } from './works.mjs';

export const SCALING_MODULE = './scaling/operations.mjs';
export const STREAM_FLAGS = ['--expose-gc', `--max-old-space-size=${STREAM.heapLimitMb}`];

// Start-ups and streams take seconds each, and vary little.
const MOST_SLOW_ROUNDS = 5;

const progress = (text) => console.error(text);

/** Gives, by work and contender, the calls a second of each round. */
export async function compare(url, { works, contenders, rounds, ms }) {
  const entrants = (name) => WORKS[name].contenders.filter((contender) => contenders.includes(contender));
  const names = works.filter((name) => name in WORKS && entrants(name).length > 0);

  return withContenders([...new Set(names.flatMap(entrants))], url, async (processes) => {
    const processesOf = (name) => entrants(name).map((contender) => [contender, processes.get(contender)]);
    for (const name of names) await checkSameData(name, processesOf(name));
    if (names.length > 0) progress('All contenders give the same data.');

    const results = {};
    for (const name of names) {
      progress(`${WORKS[name].title}...`);
      const order = processesOf(name);
      results[name] = Object.fromEntries(order.map(([contender]) => [contender, []]));
      for (const [, ask] of order) await ask('throughput', name, ms * 2);
      for (let round = 0; round < rounds; round++) {
        for (const [contender, ask] of order) results[name][contender].push(await ask('throughput', name, ms));
        // No contender always follows the same neighbour's garbage collection, or always goes first.
        if (round % 2 === 0) order.reverse();
        else order.push(order.shift());
      }
    }
    return results;
  });
}

/** Gives, by work, the samples of each round as a pair: at the small size and the large, or the baseline and Artery. */
export async function scale(url, { works, contenders, rounds, ms }) {
  const results = {};
  if (!contenders.includes('artery')) return results;

  for (const name of works.filter((each) => !(each in WORKS))) {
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

    results[name] = await withWorker({ module: SCALING_MODULE, url, execArgv }, async (ask) => {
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
