import { start as startArtery } from './artery.mjs';

export async function start(url) {
  const { findById, close } = await startArtery(url);
  return { trackById: findById, close };
}
