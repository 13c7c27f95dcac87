#!/usr/bin/env node
import { realpathSync } from 'node:fs';
import { main } from './main.js';

// The exit is explicit, since a file of the project may have left a timer or a socket open.
void main(realpathSync(process.argv[1]), process.argv.slice(2)).then((code) => process.exit(code));
