// Compiles src twice. Nest 12 is ESM only, while Nest 10 and 11 apps under CommonJS Jest cannot load an ESM package.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const root = new URL('..', import.meta.url);
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync(new URL('dist', root), { recursive: true, force: true });
const exits = await Promise.all(
  ['tsconfig.json', 'tsconfig.cjs.json'].map((project) =>
    once(spawn(process.execPath, [tsc, '-p', project], { cwd: root, stdio: 'inherit' }), 'exit'),
  ),
);
if (exits.some(([code]) => code !== 0)) process.exit(1);
writeFileSync(new URL('dist/cjs/package.json', root), '{ "type": "commonjs" }\n');
