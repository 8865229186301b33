import { execFile } from 'node:child_process';
import { realpathSync, statSync } from 'node:fs';

export interface ToolResult {
  succeeded: boolean;
  /** Standard output, then standard error. */
  output: string;
}

/** Runs a build tool to its end, keeping its output from the terminal. */
export function runTool(command: string, args: string[], cwd?: string): Promise<ToolResult> {
  return new Promise((resolve) => {
    const child = execFile(command, args, { cwd, maxBuffer: 1 << 26 }, (error, stdout, stderr) =>
      resolve({ succeeded: !error, output: `${stdout}${stderr}`.trim() || (error?.message ?? '') }),
    );
    child.stdin?.end();
  });
}

/** The line of a failed build that says most. */
export function firstError(output: string): string {
  const lines = output.split('\n');
  return (lines.find((line) => /\berror\b[: ]/i.test(line)) ?? lines.at(-1) ?? '').trim();
}

/** A compiler may be a script that picks one of several versions, so its file alone does not identify it. */
export async function identifyCompiler(path: string): Promise<string> {
  const { size, mtimeMs } = statSync(path);
  return `${realpathSync(path)} ${size} ${mtimeMs} ${(await runTool(path, ['--version'])).output}`;
}
