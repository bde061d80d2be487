import { fstatSync, ftruncateSync, mkdirSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, tellUser, UsageError } from "../errors.js";

/** Of one run. A guest can cause messages, and must not fill the host's disk with them. */
const MAX_BYTES = 64 * 2 ** 20;
const STANDARD_ERROR = 2;

/** A file of time-stamped lines. They are written at once, so that a kill loses none. */
export class LogFile {
  /** As for a machine that `launchVMProcess` started. */
  readonly isStandardError: boolean;
  private readonly descriptor: number;
  private bytesLeft = MAX_BYTES;

  constructor(private readonly path: string) {
    try {
      this.descriptor = openSync(path, "a", 0o600);
    } catch (error) {
      throw new UsageError(this.problem(error));
    }
    this.isStandardError = isStandardError(path);
  }

  /** `Logs/VBox.log` of a registered machine, whose write lock this process has. */
  static async ofMachine(nameOrId: string): Promise<LogFile> {
    const virtualBox = (await import("@vm/main/node")).openVirtualBox();
    const machine = virtualBox.findMachine(nameOrId);
    const path = join(machine.logFolder, "VBox.log");
    // A launcher has rotated the logs, and this one holds what was said so far, without times.
    const isLaunched = isStandardError(path);
    const earlier = isLaunched ? readFileSync(path, "utf8") : machine.getWarnings().join("\n");
    if (!isLaunched) await rotate(machine.logFolder, path, virtualBox.systemProperties.logHistoryCount);
    const log = new LogFile(path);
    ftruncateSync(log.descriptor);
    log.write(`The machine is "${machine.name}" {${machine.id}}.\n${earlier}`);
    return log;
  }

  write(text: string): void {
    if (this.bytesLeft <= 0) return;
    const lines = text.match(/[^\n]+/g) ?? [];
    const entry = lines.map((line) => stamp(line.replace(/^vm-headless: /, ""))).join("");
    this.bytesLeft -= Buffer.byteLength(entry);
    try {
      writeFileSync(this.descriptor, this.bytesLeft > 0 ? entry : stamp("The log is full. Nothing more is written."));
    } catch (error) {
      this.bytesLeft = 0;
      tellUser(`${this.problem(error)} The guest runs on without it.`);
    }
  }

  private problem(error: unknown): string {
    return `Cannot write the log "${this.path}": ${reasonOf(error)}.`;
  }
}

/** Copies the text that any part of the process puts on standard error. A guest's own output comes as bytes. */
export function logMessages(logs: readonly LogFile[]): void {
  const write = process.stderr.write.bind(process.stderr) as (...args: unknown[]) => boolean;
  const isRedirected = logs.some((log) => log.isStandardError);
  process.stderr.write = (chunk: unknown, ...rest: unknown[]): boolean => {
    if (typeof chunk !== "string" || chunk === "") return write(chunk, ...rest);
    const result = write(isRedirected ? "" : chunk, ...rest);
    for (const log of logs) log.write(chunk);
    return result;
  };
}

function stamp(line: string): string {
  return `${new Date().toISOString()} ${line.replace(/\p{Cc}+/gu, " ")}\n`;
}

function isStandardError(path: string): boolean {
  const [file, stream] = [statSync(path, { throwIfNoEntry: false }), fstatSync(STANDARD_ERROR)];
  return file?.dev === stream.dev && file.ino === stream.ino;
}

async function rotate(folder: string, path: string, historyCount: number): Promise<void> {
  const { rotateLogs } = await import("@vm/main/frontend");
  try {
    mkdirSync(folder, { recursive: true });
    rotateLogs(path, historyCount);
  } catch (error) {
    throw new UsageError(`Cannot rotate the logs in "${folder}": ${reasonOf(error)}.`);
  }
}
