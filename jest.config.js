export default {
  roots: ['<rootDir>/src', '<rootDir>/test', '<rootDir>/sample-app'],
  testMatch: ['**/*.spec.ts'],
  modulePathIgnorePatterns: ['<rootDir>/sample-app/dist'],
  extensionsToTreatAsEsm: ['.ts'],
  // Transpile only: `npm run typecheck` checks the types.
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: '<rootDir>/test/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-artery$': '<rootDir>/src/index.ts',
    '^nestjs-artery/(http|testing)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  globalSetup: '<rootDir>/test/support/global-setup.mjs',
  globalTeardown: '<rootDir>/test/support/global-teardown.mjs',
  testTimeout: 60_000,
  // Jest never frees the ES modules of a finished test file.
  workerIdleMemoryLimit: '1500MB',
};
