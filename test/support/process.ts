import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";

export interface ProcessOptions {
  /** The whole standard input. Without it, `runProcess` gives an empty one and `startProcess` leaves it open. */
  input?: string | Uint8Array;
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
}

export interface ProcessResult {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  stdoutBytes: Buffer;
}

type StreamName = "stdout" | "stderr";

const running = new Set<RunningProcess>();

/** The processes that were started here and have not ended. */
export function runningProcesses(): RunningProcess[] {
  return [...running];
}

process.once("exit", () => running.forEach(({ child }) => child.kill("SIGKILL")));

/** A child process whose output is kept and can be waited for. */
export class RunningProcess {
  readonly child: ChildProcessWithoutNullStreams;
  /** Settles once the process has ended and all its output is read. */
  readonly exited: Promise<ProcessResult>;
  private readonly text = { stdout: "", stderr: "" };
  private readonly searchStart = { stdout: 0, stderr: 0 };
  private readonly waiters = new Set<() => void>();

  constructor(command: string, args: readonly string[], options: ProcessOptions = {}) {
    this.child = spawn(command, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
    running.add(this);

    const stdoutChunks: Buffer[] = [];
    this.child.stdout.on("data", (chunk: Buffer) => stdoutChunks.push(chunk));
    this.collect("stdout");
    this.collect("stderr");
    this.child.on("error", (error) => (this.text.stderr += `${error.message}\n`));
    this.child.stdin.on("error", () => {}); // A process may end without reading its input.
    if (options.input !== undefined) this.child.stdin.end(options.input);

    this.exited = new Promise((resolve) => {
      this.child.on("close", (status, signal) => {
        running.delete(this);
        resolve({ status, signal, ...this.text, stdoutBytes: Buffer.concat(stdoutChunks) });
        this.waiters.forEach((check) => check());
      });
    });
  }

  get stdout(): string {
    return this.text.stdout;
  }

  get stderr(): string {
    return this.text.stderr;
  }

  write(input: string | Uint8Array): void {
    this.child.stdin.write(input);
  }

  /** Waits for output that follows the previous match. Rejects, with the last output, if the process ends first. */
  waitFor(pattern: string | RegExp, stream: StreamName = "stdout"): Promise<RegExpExecArray> {
    const expression = new RegExp(typeof pattern === "string" ? pattern.replace(/[^\w\s]/g, "\\$&") : pattern);
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const match = expression.exec(this.text[stream].slice(this.searchStart[stream]));
        if (!match && running.has(this)) return;
        this.waiters.delete(check);
        if (match) {
          this.searchStart[stream] += match.index + match[0].length;
          resolve(match);
        } else {
          const tail = `${this.stdout.slice(-3000)}\n${this.stderr.slice(-3000)}`;
          reject(new Error(`The process ended without printing ${pattern}. Its last output:\n${tail}`));
        }
      };
      this.waiters.add(check);
      check();
    });
  }

  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<ProcessResult> {
    this.child.kill(signal);
    return this.exited;
  }

  private collect(stream: StreamName): void {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    this.child[stream].on("data", (chunk: Buffer) => {
      this.text[stream] += decoder.decode(chunk, { stream: true });
      this.waiters.forEach((check) => check());
    });
  }
}

export function startProcess(command: string, args: readonly string[], options?: ProcessOptions): RunningProcess {
  return new RunningProcess(command, args, options);
}

export function runProcess(command: string, args: readonly string[], options?: ProcessOptions): Promise<ProcessResult> {
  return startProcess(command, args, { input: "", ...options }).exited;
}
