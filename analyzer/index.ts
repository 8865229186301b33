/** veprof as a library: see docs/library.md. */
export { InputError } from './errors.js';
export { type ExportFormat, writeExport } from './export/formats.js';
export type { Selection } from './export/selection.js';
export { type Finding, findFindings, splitWallTime, type TimeSplit } from './findings/index.js';
export { countRuns, isRecording, type LoadOptions, loadProfile } from './load.js';
export * from './model.js';
export { type ReportFormat, writeReport } from './output/formats.js';
export type { ReportOptions } from './output/options.js';
export type { Sink } from './sink.js';
export { type Stats, summarize, type Summary } from './summary/index.js';
