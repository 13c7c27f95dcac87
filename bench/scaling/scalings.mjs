/** Artery against itself, at `size` and at ten times that. Each is a method of operations.mjs. */
export const SCALINGS = {
  'scale-rows': { title: 'Rows read', size: 2000 },
  'scale-nested': { title: 'Parents with nested children', size: 200 },
  'scale-insert': { title: 'Rows inserted', size: 2000 },
  'scale-list': { title: 'Values in an `in` list', size: 2000 },
  'scale-resources': { title: 'Resources at start-up', size: 200 },
  'scale-statements': { title: 'Statements at start-up', size: 200 },
};

export const STREAM = { size: 100_000, heapLimitMb: 128 };
export const VERIFY = { size: 1000 };

export const SCALING_NAMES = [...Object.keys(SCALINGS), 'stream', 'verify'];
