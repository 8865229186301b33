import { demangle } from '../names/demangle.js';
import { readBuildId } from './build-id.js';
import { ElfFile } from './file.js';
import { indexFunctions, preferredName } from './function-index.js';
import { fileSource } from './source.js';
import { codeSymbols, readLoaderSymbols, readSectionSymbols } from './symbol-table.js';

export interface FunctionSymbol {
  symbol: string;
  name: string;
  start: number;
  size: number;
}

export interface SourceLocation {
  file: string;
  line: number;
}

export interface SymbolOptions {
  debugDirs?: string[];
}

export interface SymbolFile {
  buildId: string | null;
  lookup(address: number): FunctionSymbol | undefined;
  source(address: number): SourceLocation | undefined;
  functions(): Iterable<FunctionSymbol>;
}

export const openSymbols: (path: string, options?: SymbolOptions) => SymbolFile = (path) => {
  const file = new ElfFile(fileSource(path));
  const tables = [readSectionSymbols(file, 'symtab'), readLoaderSymbols(file)];
  const index = indexFunctions(tables.flatMap((table) => (table ? codeSymbols(file, table) : [])));
  const describe = (range: (typeof index.ranges)[number]): FunctionSymbol => {
    const symbol = preferredName(range);
    return { symbol, name: demangle(symbol), start: range.start, size: range.size };
  };
  return {
    buildId: readBuildId(file),
    lookup: (address) => {
      const range = index.find(address);
      return range && describe(range);
    },
    source: () => undefined,
    functions: () => index.ranges.map(describe),
  };
};
