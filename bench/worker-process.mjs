import { fork } from 'node:child_process';

/**
 * Gives `use` a function `workerFor(name, options)`, which starts worker.mjs once for each name and gives a function that
 * sends it a command. The processes end afterwards.
 */
export async function withWorkers(use) {
  const workers = new Map();
  try {
    const result = await use((name, options) => {
      if (!workers.has(name)) workers.set(name, startWorker(name, options));
      return workers.get(name).ask;
    });
    for (const { ask } of workers.values()) await ask('close');
    return result;
  } finally {
    for (const { child } of workers.values()) child.kill();
  }
}

export const withWorker = (options, use) => withWorkers((workerFor) => use(workerFor('the worker', options)));

function startWorker(name, { execArgv = [], dist }) {
  const child = fork(new URL('./worker.mjs', import.meta.url), dist ? [dist] : [], { execArgv });
  let pending;
  const failure = (text) => new Error(`${name}: ${text}`);
  child.on('message', ({ value, error }) => (error ? pending.reject(failure(error)) : pending.resolve(value)));
  child.on('exit', (code, signal) => pending?.reject(failure(`its process ended with ${signal ?? code}`)));

  const ask = (command, ...args) =>
    new Promise((resolve, reject) => {
      pending = { resolve, reject };
      child.send({ command, args }, (error) => error && reject(error));
    });
  return { child, ask };
}
