// The process of one contender. It does what run.mjs asks, one thing at a time.
import { writeFile } from 'node:fs/promises';
import { Session } from 'node:inspector/promises';
import { register } from 'node:module';
import { createHistogram } from 'node:perf_hooks';
import { pathToFileURL } from 'node:url';
import { connectAdmin } from './admin.mjs';

// With fewer calls, the 99th percentile is little more than the slowest one.
const LEAST_CALLS_FOR_P99 = 300;

const [dist] = process.argv.slice(2);
if (dist) register('./baseline-hooks.mjs', import.meta.url, { data: pathToFileURL(`${dist}/`).href });

const latencies = createHistogram();
let admin;
let contender;
let opened;
let work;
let profiler;
let isWarm = false;

const commands = {
  /** Turns to a work. Gives the reason, if the contender cannot run here. */
  async open(name, workName, { url, adminUrl }) {
    work = (await import('./works.mjs')).WORKS[workName];
    const start = work.starts[name] ?? (await import(`./contenders/${name}.mjs`)).start;
    admin ??= await connectAdmin(adminUrl);
    if (opened?.start !== start || opened.url !== url) {
      await contender?.close?.();
      contender = await start(url, { admin });
      opened = { start, url };
    }
    latencies.reset();
    return contender.missing;
  },

  async openScaling(url) {
    admin = await connectAdmin(url);
    contender = await (await import('./scaling/operations.mjs')).start(url, { admin });
  },

  /** What the work's first calls give, and what they store. */
  async answers() {
    if (contender.measure) return undefined;
    const { reset, callers, operation, input, stored } = work;
    if (reset) await admin.query(reset);
    const results = await Promise.all(
      Array.from({ length: callers }, (_, at) => contender[operation](...input(at + 1))),
    );
    return { results, stored: stored && (await admin.rows(stored)) };
  },

  async warmUp(ms) {
    // V8 optimises the code that all works share during the first.
    await commands.round((isWarm && !work.warmsSlowly) || contender.measure ? ms : ms * 3);
    isWarm = true;
    latencies.reset();
  },

  /** Calls a second over about `ms`, and the milliseconds of this process's CPU that a call took. */
  async round(ms) {
    const total = { calls: 0, ms: 0, cpu: 0 };
    do {
      if (work.reset) await admin.query(work.reset);
      if (contender.measure) return { speed: await contender.measure(work, ms) };
      await (work.resetsEachCall ? oneCall(total) : backToBack(total, ms));
    } while (total.ms < ms);
    return { speed: (total.calls * 1000) / total.ms, cpu: total.cpu / total.calls };
  },

  p99: () => (latencies.count >= LEAST_CALLS_FOR_P99 ? latencies.percentile(99) / 1e6 : undefined),

  /** The mean of an operation of scaling/, repeated for about `ms`. */
  async sample(name, size, ms) {
    const end = performance.now() + ms;
    const samples = [];
    do samples.push(await contender[name](size));
    while (performance.now() < end);
    return { ...samples.at(-1), ms: samples.reduce((sum, each) => sum + each.ms, 0) / samples.length };
  },

  async startProfile() {
    profiler = new Session();
    profiler.connect();
    await profiler.post('Profiler.enable');
    await profiler.post('Profiler.setSamplingInterval', { interval: 200 });
    await profiler.post('Profiler.start');
  },

  async stopProfile(file) {
    const { profile } = await profiler.post('Profiler.stop');
    profiler.disconnect();
    await writeFile(file, JSON.stringify(profile));
  },

  async close() {
    await contender?.close?.();
    await admin?.end();
  },
};

function backToBack(total, ms) {
  const { operation, input, callers } = work;
  const run = contender[operation];
  const end = performance.now() + ms;
  const caller = async () => {
    for (let before = performance.now(), now; before < end; before = now) {
      await run(...input(total.calls++));
      now = performance.now();
      latencies.record(Math.ceil((now - before) * 1e6) || 1);
    }
  };
  return timed(total, () => Promise.all(Array.from({ length: callers }, caller)));
}

async function oneCall(total) {
  const args = work.input(total.calls++);
  const before = total.ms;
  await timed(total, () => contender[work.operation](...args));
  latencies.record(Math.ceil((total.ms - before) * 1e6));
}

async function timed(total, run) {
  const [started, usage] = [performance.now(), process.cpuUsage()];
  await run();
  total.ms += performance.now() - started;
  const { user, system } = process.cpuUsage(usage);
  total.cpu += (user + system) / 1000;
}

process.on('message', async ({ command, args }) => {
  try {
    process.send({ value: await commands[command](...args) });
  } catch (error) {
    process.send({ error: String(error.stack ?? error) });
  }
});
process.on('disconnect', () => process.exit());
