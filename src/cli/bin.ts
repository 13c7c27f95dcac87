#!/usr/bin/env node
import { realpathSync } from 'node:fs';
import Module from 'node:module';
import { main } from './main.js';

// From Node 22 on, this spares each run the compiling of TypeScript itself.
(Module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// The exit is explicit, since a file of the project may have left a timer or a socket open.
void main(realpathSync(process.argv[1]), process.argv.slice(2)).then((code) => process.exit(code));
