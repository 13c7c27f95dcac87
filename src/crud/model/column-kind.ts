import type { DataSource } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';

/** The groups of column types that CRUD treats alike. The first pattern that matches a type's name decides. */
const KINDS = {
  boolean: /^bool(?:ean)?$/,
  json: /^(?:json|jsonb|simple-json)$/,
  integer: /^(?:(?:tiny|small|medium|big)?int(?:eger|[248]|64)?|unsigned big int)$/,
  decimal: /^(?:dec(?:imal)?|numeric|fixed)$/,
  float: /^(?:float[48]?|double(?: precision)?|real)$/,
  bit: /^bit$/,
  binary: /binary|blob|^bytea$/,
  text: /char|text|clob|^(?:uuid|enum|simple-enum|ltree)$/,
  instant: /^(?:timestamp|datetime)/,
  date: /^date$/,
  interval: /^interval$/,
  commaList: /^(?:simple-array|set)$/,
  structured: /^(?:hstore|cube|vector|halfvec|point|circle|geometry|geography)$/,
  spatial: /^(?:multi)?(?:point|linestring|polygon)$|^geom(?:etry)?collection$/,
};

export type ColumnKind = keyof typeof KINDS | 'other';

/** Takes a type as an entity or the catalog names it. */
export function kindOfType(type: string): ColumnKind {
  return (Object.keys(KINDS) as (keyof typeof KINDS)[]).find((kind) => KINDS[kind].test(type)) ?? 'other';
}

export function kindOfColumn({ driver }: DataSource, column: EntityColumn): ColumnKind {
  if (column.type === Boolean) return 'boolean';
  return kindOfType(typeof column.type === 'string' ? column.type : driver.normalizeType(column));
}
