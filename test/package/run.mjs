import { spawn } from 'node:child_process';
import { once } from 'node:events';

const PATIENCE_MS = 15 * 60_000;

// `npm run` describes the checkout in these variables, and they would follow npm into another project.
const OF_THE_CHECKOUT = /^(npm_(package_|lifecycle_|config_(local_prefix|loglevel|allow_scripts)$)|INIT_CWD$)/i;

export function environment(additions = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !OF_THE_CHECKOUT.test(name));
  return { ...Object.fromEntries(inherited), npm_config_audit: 'false', npm_config_fund: 'false', ...additions };
}

/** Resolves to what the command printed, or rejects with it. */
export async function run(command, args, { cwd, env } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: environment(env),
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: PATIENCE_MS,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  const [code, signal] = await once(child, 'close');
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} ended with ${code ?? signal}:\n${output}`);
  return output;
}
