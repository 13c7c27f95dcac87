/** Specs that need no database. Jest skips the global setup, and so starts no server, when it runs only these. */
const UNIT_SPECS = ['**/test/sql/lexer.spec.ts', '**/test/scripts/*.spec.ts'];

const common = {
  roots: ['<rootDir>/src', '<rootDir>/test', '<rootDir>/sample-app'],
  modulePathIgnorePatterns: ['<rootDir>/sample-app/dist'],
  extensionsToTreatAsEsm: ['.ts'],
  // Transpile only: `npm run typecheck` checks the types.
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: '<rootDir>/test/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-artery$': '<rootDir>/src/index.ts',
    '^nestjs-artery/(http|swagger|testing)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
};

export const databaseProject = {
  ...common,
  testMatch: ['**/*.spec.ts', ...UNIT_SPECS.map((pattern) => `!${pattern}`)],
  globalSetup: '<rootDir>/test/support/global-setup.mjs',
  globalTeardown: '<rootDir>/test/support/global-teardown.mjs',
};

export default {
  projects: [databaseProject, { ...common, testMatch: UNIT_SPECS }],
  // V8's counters leave the source as it is, and Artery reads the text of a SQL function to count its parameters.
  coverageProvider: 'v8',
  collectCoverageFrom: ['src/**/*.ts'],
  coverageReporters: ['text-summary', 'html'],
  testTimeout: 60_000,
  // Jest never frees the ES modules of a finished test file.
  workerIdleMemoryLimit: '1500MB',
  // A worker needs longer than the default 500 ms to free a heap of that size, and Jest would report it as a leak.
  workerGracefulExitTimeout: 10_000,
};
