import { locked } from './checkout.mjs';

const NEST = ['@nestjs/common', '@nestjs/core', '@nestjs/testing', '@nestjs/platform-express'];
const nest = (version) => Object.fromEntries(NEST.map((name) => [name, version]));

// Exact versions, so that a new release cannot fail a change that has nothing to do with it.

/** With the oldest TypeORM, pg and mysql2 that the peer ranges allow. */
export const nest10 = {
  name: 'nest-10',
  type: 'commonjs',
  framework: {
    ...nest('10.4.22'),
    '@nestjs/typeorm': '10.0.2',
    typeorm: '0.3.20',
    ...locked('reflect-metadata', 'rxjs'),
  },
  drivers: { pg: '8.11.0', mysql2: '3.25.0', ...locked('better-sqlite3') },
  compiler: { typescript: '5.9.3' },
};

export const nest11 = {
  name: 'nest-11',
  type: 'commonjs',
  framework: {
    ...nest('11.2.14'),
    '@nestjs/typeorm': '11.0.3',
    typeorm: '0.3.31',
    ...locked('reflect-metadata', 'rxjs'),
  },
  drivers: locked('pg', 'mysql2', 'better-sqlite3'),
  compiler: { typescript: '5.9.3' },
};

export const nest12 = {
  name: 'nest-12',
  type: 'module',
  framework: locked(...NEST, '@nestjs/typeorm', 'typeorm', 'reflect-metadata', 'rxjs'),
  drivers: locked('pg', 'mysql2', 'better-sqlite3'),
  compiler: locked('typescript'),
};

/** The compiler options of an app from `nest new`, made strict. */
export function compilerOptions({ type }) {
  return {
    module: type === 'module' ? 'NodeNext' : 'CommonJS',
    target: 'ES2022',
    types: ['node'],
    strict: true,
    esModuleInterop: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    rootDir: 'src',
    outDir: 'dist',
  };
}
