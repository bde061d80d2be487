import { appendFileSync, existsSync, renameSync, statSync } from "node:fs";
import { UsageError } from "../errors.js";
import type { Options } from "./options.js";

export type Log = (message: string) => void;

/** Lines go to standard error, and to a file that becomes `FILE.1` and so on when it is too large or too old. */
export function openLog({ logfile, logrotate, logsize, loginterval }: Options): Log {
  let openedMs = Date.now();
  const append = (path: string, line: string): void => {
    const isDue =
      (statSync(path, { throwIfNoEntry: false })?.size ?? 0) >= logsize || Date.now() - openedMs >= 1000 * loginterval;
    if (logrotate > 0 && isDue) {
      const nameOf = (age: number): string => (age === 0 ? path : `${path}.${age}`);
      for (let age = logrotate; age > 0; age--)
        if (existsSync(nameOf(age - 1))) renameSync(nameOf(age - 1), nameOf(age));
      openedMs = Date.now();
    }
    appendFileSync(path, line, { mode: 0o600 });
  };
  try {
    if (logfile) append(logfile, "");
  } catch (cause) {
    throw new UsageError(`Cannot write the log file: ${(cause as Error).message}.`, { cause });
  }

  return (message) => {
    // A client's text must not forge a line.
    const line = `${new Date().toISOString()} ${message.replace(/\p{Cc}/gu, " ")}\n`;
    process.stderr.write(line);
    try {
      if (logfile) append(logfile, line);
    } catch (error) {
      process.stderr.write(`Cannot write the log file: ${(error as Error).message}.\n`);
    }
  };
}
