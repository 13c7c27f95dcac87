export type BigintMode = 'number' | 'string' | 'bigint';
