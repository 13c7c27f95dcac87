import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import importCycle from './scripts/import-cycle.rule.mjs';
import importDirection from './scripts/import-direction.rule.mjs';

export default defineConfig(
  globalIgnores(['**/dist', 'coverage']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { artery: { rules: { 'import-cycle': importCycle, 'import-direction': importDirection } } },
    rules: {
      'artery/import-cycle': 'error',
      'artery/import-direction': 'error',
      'max-lines': ['error', { max: 300, skipComments: true }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    // Tests hand the library wrong values on purpose.
    files: ['test/**', 'sample-app/test/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off', '@typescript-eslint/no-unsafe-function-type': 'off' },
  },
);
