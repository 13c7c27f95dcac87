import { readFileSync } from 'node:fs';

const manifest = new URL('../../node_modules/@nestjs/core/package.json', import.meta.url);

/** The version matrix runs the specs on older majors too. */
export const NEST_MAJOR = Number.parseInt(JSON.parse(readFileSync(manifest, 'utf8')).version);
