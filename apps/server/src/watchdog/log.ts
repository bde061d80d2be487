import { appendFileSync, existsSync, renameSync, statSync } from "node:fs";
import { messageOf, oneLine, UsageError, type Log } from "../command.js";

export interface LogOptions {
  readonly logfile?: string;
  readonly logrotate: number;
  readonly logsize: number;
  /** In seconds. */
  readonly loginterval: number;
}

/** To standard error, and to a file that is rotated by size and by age. A full disk must not end the watchdog. */
export function openLog({ logfile, logrotate, logsize, loginterval }: LogOptions): Log {
  let rotationDueMs = Date.now() + 1000 * loginterval;
  function append(text: string): void {
    if (!logfile) return;
    const size = statSync(logfile, { throwIfNoEntry: false })?.size ?? 0;
    if (size >= logsize || Date.now() >= rotationDueMs) {
      const paths = Array.from({ length: logrotate + 1 }, (_, age) => (age === 0 ? logfile : `${logfile}.${age}`));
      for (let age = logrotate; age > 0; age--) if (existsSync(paths[age - 1])) renameSync(paths[age - 1], paths[age]);
      rotationDueMs = Date.now() + 1000 * loginterval;
    }
    appendFileSync(logfile, text, { mode: 0o600 });
  }
  const problem = (error: unknown): string => `Cannot write the log file: ${messageOf(error)}.`;

  try {
    append("");
  } catch (cause) {
    throw new UsageError(problem(cause), { cause });
  }
  return (message) => {
    const line = `${new Date().toISOString()} ${oneLine(message)}`;
    console.error(line);
    try {
      append(`${line}\n`);
    } catch (error) {
      console.error(problem(error));
    }
  };
}
