export function runSoak(
  artery: typeof import('nestjs-artery'),
  options: { url: string; transfers: number; seed: number },
): Promise<{ figures: Record<string, number>; faults: Record<string, number> }>;
