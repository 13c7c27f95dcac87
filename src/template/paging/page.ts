/** `'-milliseconds,name'`, or a list of such terms. */
export type Sort = string | readonly string[];

export interface PageRequest {
  /** Counts from 1. */
  page?: number;
  /** How many rows to skip, in a request that has no `page`. */
  offset?: number;
  /** Default: 20. */
  size?: number;
  sort?: Sort;
  /** `false` skips the count, and leaves `total` and `pageCount` null. */
  count?: boolean;
}

export interface Page<Row> {
  items: Row[];
  page: number;
  size: number;
  hasNext: boolean;
  total: number | null;
  pageCount: number | null;
}

export interface ScrollRequest {
  /** Default: 20. */
  size?: number;
  sort?: Sort;
  /** The `next` of the step before. */
  after?: string | null;
}

export interface Scroll<Row> {
  items: Row[];
  /** An opaque cursor, or null after the last step. */
  next: string | null;
}
