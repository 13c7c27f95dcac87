/** What a 64-bit integer column becomes in JavaScript. */
export type BigintMode = 'number' | 'string' | 'bigint';
