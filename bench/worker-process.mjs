import { fork } from 'node:child_process';

/** Starts worker.mjs on `module`, gives `use` a function that sends it a command, and ends it afterwards. */
export async function withWorker({ module, url, execArgv = [] }, use) {
  const child = fork(new URL('./worker.mjs', import.meta.url), { execArgv });
  let pending;
  const failure = (text) => new Error(`${module}: ${text}`);
  child.on('message', ({ value, error }) => (error ? pending.reject(failure(error)) : pending.resolve(value)));
  child.on('exit', (code, signal) => pending?.reject(failure(`its process ended with ${signal ?? code}`)));

  const ask = (command, ...args) =>
    new Promise((resolve, reject) => {
      pending = { resolve, reject };
      child.send({ command, args }, (error) => error && reject(error));
    });

  try {
    await ask('start', module, url);
    const result = await use(ask);
    await ask('close');
    return result;
  } finally {
    child.kill();
  }
}

/** The same for several contenders at once: `use` gets a map from name to function. */
export function withContenders([name, ...others], url, use, started = new Map()) {
  if (!name) return use(started);
  return withWorker({ module: `./contenders/${name}.mjs`, url }, (ask) =>
    withContenders(others, url, use, started.set(name, ask)),
  );
}
