import { start as startArtery } from './artery.mjs';

export const start = (url) => startArtery(url, { root: { prepare: 'always' } });
