// The process of one contender. It does what run.mjs asks, one thing at a time.
import { writeFile } from 'node:fs/promises';
import { Session } from 'node:inspector/promises';
import pg from 'pg';
import { WORKS } from './works.mjs';

let admin;
let contender;
let profiler;

const commands = {
  async start(module, url) {
    admin = new pg.Client(url);
    await admin.connect();
    const { start } = await import(module);
    contender = await start(url, { admin });
  },

  /** What the work's first calls give, and what they store. */
  async answers(name) {
    const work = WORKS[name];
    if (work.beforeEachCall) await admin.query(work.beforeEachCall);
    const calls = Array.from({ length: work.callers }, (_, call) => contender[work.operation](...work.input(call + 1)));
    const results = await Promise.all(calls);
    return { results, stored: work.stored && (await admin.query(work.stored)).rows };
  },

  /** Calls a second, over about `ms`. */
  throughput: (name, ms) => (WORKS[name].beforeEachCall ? oneByOne : backToBack)(WORKS[name], ms),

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
    await contender?.close();
    await admin.end();
  },
};

async function backToBack({ operation, input, callers }, ms) {
  const run = contender[operation];
  const started = performance.now();
  let calls = 0;
  const caller = async () => {
    do await run(...input(calls++));
    while (performance.now() - started < ms);
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return (calls * 1000) / (performance.now() - started);
}

/** For a work whose calls each need a preparation that is not timed. */
async function oneByOne({ operation, input, beforeEachCall }, ms) {
  let [calls, spent] = [0, 0];
  do {
    await admin.query(beforeEachCall);
    const args = input(calls++);
    const started = performance.now();
    await contender[operation](...args);
    spent += performance.now() - started;
  } while (spent < ms);
  return (calls * 1000) / spent;
}

process.on('message', async ({ command, args }) => {
  try {
    process.send({ value: await commands[command](...args) });
  } catch (error) {
    process.send({ error: String(error.stack ?? error) });
  }
});
process.on('disconnect', () => process.exit());
