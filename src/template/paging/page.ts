/** An order, as `'-milliseconds,name'` or a list of such terms. A minus sorts downwards. */
export type Sort = string | readonly string[];

/** Says which numbered page to read, and in which order. */
export interface PageRequest {
  /** Which page to give. It counts from 1. */
  page?: number;
  /** How many rows to skip, in a request that has no `page`. */
  offset?: number;
  /** How many items to give at most. Default: 20. The root option `maxPageSize` limits it. */
  size?: number;
  /** The order, as `'-milliseconds,name'`. It may name only the properties that are `sortable`. */
  sort?: Sort;
  /** `false` skips the count, and leaves `total` and `pageCount` null. */
  count?: boolean;
}

/** One numbered page of a result. */
export interface Page<Row> {
  /** The rows of this page. */
  items: Row[];
  /** Which page this is. It counts from 1. */
  page: number;
  /** How many items a full page has. */
  size: number;
  /** Whether there is a page after this one. */
  hasNext: boolean;
  /** How many items all pages have together, or `null` if the request has `count: false`. */
  total: number | null;
  /** How many pages there are, or `null` if the request has `count: false`. */
  pageCount: number | null;
}

/** Says where a scroll goes on, and in which order. */
export interface ScrollRequest {
  /** How many items to give at most. Default: 20. The root option `maxPageSize` limits it. */
  size?: number;
  /** The order, as `'-milliseconds,name'`. It may name only the properties that are `sortable`. */
  sort?: Sort;
  /** The cursor `next` of the step before, which must have had the same sort. Leave it out for the first step. */
  after?: string | null;
}

/** One step through a result, with the cursor that leads to the next. */
export interface Scroll<Row> {
  /** The rows of this step. */
  items: Row[];
  /** The cursor to pass as `after` for the next step, or `null` after the last. */
  next: string | null;
}
