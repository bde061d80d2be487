import * as fs from "node:fs";
import { join } from "node:path";
import type { VirtualBoxEvent } from "../../api/events.js";

/** Past this size the log starts afresh. A reader that is a whole log behind loses events. */
const MAX_LOG_BYTES = 8 * 2 ** 20;

/** Carries events between processes, as lines of JSON that each appends to one file. */
export class EventLog {
  readonly path: string;

  constructor(readonly folder: string) {
    this.path = join(folder, "events.log");
  }

  /** What an event tells of has happened, so a full disk is no reason to fail. */
  publish(...events: readonly VirtualBoxEvent[]): void {
    if (events.length === 0) return;
    try {
      if ((fs.statSync(this.path, { throwIfNoEntry: false })?.size ?? 0) > MAX_LOG_BYTES) fs.rmSync(this.path);
      fs.appendFileSync(this.path, events.map((event) => `${JSON.stringify(event)}\n`).join(""), { mode: 0o600 });
    } catch {
      return;
    }
  }
}

/** Reads what is appended to a log from now on. */
export class LogReader {
  private file: number;
  private position: number;

  constructor(private readonly log: EventLog) {
    this.file = this.open();
    this.position = fs.fstatSync(this.file).size;
  }

  read(): VirtualBoxEvent[] {
    const { nlink, size } = fs.fstatSync(this.file);
    const bytes = Buffer.alloc(Math.max(0, size - this.position));
    fs.readSync(this.file, bytes, 0, bytes.length, this.position);
    const lines = bytes.subarray(0, bytes.lastIndexOf("\n") + 1);
    this.position += lines.length;
    const events = lines.toString().split("\n").flatMap(parseLine);
    if (nlink > 0 || !fs.existsSync(this.log.path)) return events;
    this.close();
    [this.file, this.position] = [this.open(), 0];
    return [...events, ...this.read()];
  }

  close(): void {
    fs.closeSync(this.file);
  }

  private open(): number {
    fs.mkdirSync(this.log.folder, { recursive: true, mode: 0o700 });
    return fs.openSync(this.log.path, "a+", 0o600);
  }
}

/** A writer that was killed may have left half a line. */
function parseLine(line: string): VirtualBoxEvent[] {
  try {
    return line.startsWith("{") ? [JSON.parse(line) as VirtualBoxEvent] : [];
  } catch {
    return [];
  }
}
