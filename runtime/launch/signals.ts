/**
 * Each signal reaches the program once, and veprof outlives it to write the report.
 *
 * A terminal, mpirun or a batch system signals the whole process group, so the program has its own copy; `kill PID`
 * reaches veprof alone. Node cannot see who sent a signal. So a witness, an idle shell, sits in the same group: a signal
 * that ends it too was sent to all, and is not passed on. The witness also kills the program if veprof is killed.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { attempt, processStatus, readText, waitUntil } from '../system.js';

const STOPPING: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];
const RELAYED: NodeJS.Signals[] = [...STOPPING, 'SIGUSR1', 'SIGUSR2', 'SIGALRM', 'SIGXCPU'];
const DUMPS_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|BUS|FPE|SEGV|XCPU|XFSZ|SYS)$/;
const WITNESS_SCRIPT = `trap exit ${RELAYED.map((name) => name.slice(3)).join(' ')}; read line || kill -KILL "$1"`;
/** A program that ends sooner than this never pays for a witness. */
const WITNESS_DELAY_MS = 10;
const WITNESS_PATIENCE_MS = 100;
const ECHO_MS = 500;

function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

export class SignalRelay {
  /** The signal that asked for the run to stop, if one has. */
  stoppedBy: NodeJS.Signals | undefined;
  private program: ChildProcess | undefined;
  private witness: ChildProcess | undefined;

  constructor() {
    for (const signal of RELAYED) process.on(signal, () => void this.relay(signal));
  }

  /** Relays to `program` until it ends. */
  follow(program: ChildProcess): void {
    this.program = program;
    const timer = setTimeout(() => this.postWitness(program), WITNESS_DELAY_MS);
    program.once('exit', () => {
      clearTimeout(timer);
      this.witness?.kill('SIGKILL');
      this.witness = undefined;
    });
  }

  /** Lets Ctrl-C end veprof itself, once any echo of the last one has passed: npm and timeout send it twice. */
  allowInterrupt(): void {
    setTimeout(() => process.removeAllListeners('SIGINT'), ECHO_MS).unref();
  }

  private postWitness(program: ChildProcess): void {
    if (hasEnded(program)) return;
    const args = ['-c', WITNESS_SCRIPT, 'veprof-witness', String(program.pid)];
    this.witness = attempt(() => spawn('/bin/sh', args, { stdio: ['pipe', 'ignore', 'ignore'], env: {}, cwd: '/' }));
    this.witness?.on('error', () => (this.witness = undefined));
  }

  private async relay(signal: NodeJS.Signals): Promise<void> {
    if (STOPPING.includes(signal)) this.stoppedBy ??= signal;
    const { program, witness } = this;
    if (program?.pid === undefined) return;
    const sentToAll = witness && (await waitUntil(() => hasEnded(witness), WITNESS_PATIENCE_MS));
    if (sentToAll && this.witness === witness) this.postWitness(program);
    if (!sentToAll || processStatus(program.pid)?.group !== processStatus(process.pid)?.group) program.kill(signal);
  }
}

/** Ends this process as `signal` ended the program: a shell's loop stops only for a child that died of Ctrl-C. */
export function dieOf(signal: NodeJS.Signals): void {
  process.exitCode = 128 + constants.signals[signal];
  // Node's core file would replace the program's.
  if (DUMPS_CORE.test(signal) && !/^Max core file size +0 /m.test(readText('/proc/self/limits') ?? '')) return;
  // Removing the last listener restores the default action, even where Node had set its own.
  if (signal !== 'SIGKILL') process.on(signal, () => undefined).removeAllListeners(signal);
  process.kill(process.pid, signal);
}
