export const SORT_KEYS = ['exclusive', 'inclusive', 'calls', 'name', 'stack'] as const;
export type SortKey = (typeof SORT_KEYS)[number];

export const TREES = ['top-down', 'bottom-up'] as const;
export type Tree = (typeof TREES)[number];

/** What a report shows. Each format uses the options that make sense for it. */
export interface ReportOptions {
  /** The order of the function table. Most exclusive time first by default. */
  sort?: SortKey;
  reverse?: boolean;
  /** The most rows in a table, or Infinity. JSON is never cut. */
  top?: number;
  /** Name patterns, with `*` and `?`. A row is shown if it matches any of `include` and none of `exclude`. */
  include?: string[];
  exclude?: string[];
  splitByCaller?: boolean;
  byThread?: boolean;
  tree?: Tree;
  /** Show each function's source file and line. */
  lines?: boolean;
  /** Take the calibrated cost of the hooks out of function times. */
  compensate?: boolean;
}
