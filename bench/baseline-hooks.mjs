// Module hooks that load another build of Artery in place of this checkout's dist/.
const own = new URL('../dist/', import.meta.url).href;
let other;

export function initialize(url) {
  other = url;
}

export async function resolve(specifier, context, next) {
  const resolved = await next(specifier, context);
  return resolved.url.startsWith(own) ? next(other + resolved.url.slice(own.length), context) : resolved;
}
