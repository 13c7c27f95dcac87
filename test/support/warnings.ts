import { afterEach, beforeEach, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';

/** The warnings that are logged during each test of a `describe`. */
export function useWarnings(): string[] {
  const warnings: string[] = [];
  let spy: { mockRestore(): void };
  beforeEach(() => {
    warnings.length = 0;
    spy = jest.spyOn(Logger.prototype, 'warn').mockImplementation((message) => void warnings.push(String(message)));
  });
  afterEach(() => spy.mockRestore());
  return warnings;
}
