import { appendFileSync, existsSync, renameSync, statSync } from "node:fs";
import { fail } from "../errors.js";

/** Named as the flags of VirtualBox's services are. */
export interface ServiceLogOptions {
  readonly logfile?: string;
  /** How many old files to keep. With 0 the file only grows. */
  readonly logrotate: number;
  /** A new file begins after so many bytes, or so many seconds. */
  readonly logsize: number;
  readonly loginterval: number;
}

/** Renames `FILE` to `FILE.1`, that to `FILE.2` and so on, up to `keptCount`. */
export function rotateLogs(path: string, keptCount: number): void {
  const pathOf = (age: number): string => (age === 0 ? path : `${path}.${age}`);
  for (let age = keptCount; age > 0; age--) if (existsSync(pathOf(age - 1))) renameSync(pathOf(age - 1), pathOf(age));
}

/** Writes time-stamped lines to standard error and to a file. Once that is open, a full disk does not end the service. */
export function openServiceLog(options: ServiceLogOptions): (message: string) => void {
  const { logfile, logrotate, logsize, loginterval } = options;
  let begunMs = Date.now();

  /** @returns What went wrong, if anything did. */
  function append(text: string): string | undefined {
    if (!logfile) return undefined;
    try {
      const size = statSync(logfile, { throwIfNoEntry: false })?.size ?? 0;
      if (size >= logsize || Date.now() - begunMs >= 1000 * loginterval) {
        rotateLogs(logfile, logrotate);
        begunMs = Date.now();
      }
      appendFileSync(logfile, text, { mode: 0o600 });
      return undefined;
    } catch (error) {
      return `Cannot write the log file: ${(error as Error).message}.`;
    }
  }

  const problemAtStart = append("");
  if (problemAtStart) fail("VBOX_E_FILE_ERROR", problemAtStart);
  return (message) => {
    // A client's text or a machine's name must not forge a line.
    const line = `${new Date().toISOString()} ${message.replace(/\p{Cc}+/gu, " ")}\n`;
    const problem = append(line);
    process.stderr.write(problem ? `${line}${problem}\n` : line);
  };
}
