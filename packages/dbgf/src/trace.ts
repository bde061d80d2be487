import type { BreakpointManager } from "./breakpoints/manager.js";
import type { OwnerHandle } from "./breakpoints/types.js";
import { DebugError } from "./errors.js";

export interface TraceOptions {
  /** What messages call the list, such as its file's name. */
  readonly name?: string;
  /** Gets a line for each part of the list that is left out. Without it, such a part is an error. */
  report?(message: string): void;
}

export interface TraceRow {
  /** In hexadecimal, as the list has it but in lower case. */
  readonly address: string;
  /** Empty if the list gives none. A module's symbol is `name [module]`. */
  readonly name: string;
  readonly hits: number;
}

const LINE = /^((?:0x)?[\da-f]{1,16})(?: [a-z?-](?= |$))?(?: (.*))?$/i;
/** A comment, or what nm prints for a symbol that is not defined. */
const NO_SYMBOL = /^($|#|[Uvw] \S+$)/;
const DEBIAN_PLACEHOLDER = "The real System.map is in";
const MAX_LINE_LENGTH = 65_536;
const MAX_REPORTED_LINES = 10;

/** Counts how often each address of a list is executed. */
export class Trace {
  private readonly options: TraceOptions;
  private readonly listName: string;
  private readonly addresses: string[] = [];
  private readonly names: string[] = [];
  private running: { breakpoints: BreakpointManager; owner: OwnerHandle } | undefined;

  /**
   * @param list - Lines of `ADDRESS [TYPE] [NAME]`, as System.map, /proc/kallsyms and nm have them.
   * @throws {@link DebugError} if nothing in it can be traced.
   */
  constructor(list: string, options: TraceOptions = {}) {
    this.options = options;
    this.listName = options.name === undefined ? "the trace list" : `"${options.name}"`;
    const badLines = this.parse(list);
    this.refuseUselessList(badLines[0]);
    for (const problem of badLines) this.leaveOut(problem);
  }

  /** Sets a counting breakpoint for each line. A trace starts once. */
  start(breakpoints: BreakpointManager): void {
    if (this.running) throw new DebugError("DBGF_BAD_ARGUMENT", "This trace has been started already.");
    const owner = breakpoints.createOwner(() => "continue");
    this.running = { breakpoints, owner };
    for (const [index, text] of this.addresses.entries()) {
      const address = BigInt(text.startsWith("0x") ? text : `0x${text}`);
      try {
        breakpoints.set({ kind: "execution", address }, { owner, userArgument: index, triggerAt: Infinity });
      } catch (error) {
        if (!(error instanceof DebugError) || !this.options.report) throw error;
        this.options.report(`The breakpoint table is full: only the first ${index} of ${this.listName} are traced.`);
        this.addresses.length = this.names.length = index;
      }
    }
  }

  /** A row for each line, in the list's order, with the hits so far. Lines that share an address have equal hits. */
  *rows(): IterableIterator<TraceRow> {
    const counts = new Float64Array(this.addresses.length);
    for (const { owner, userArgument, hits } of this.running?.breakpoints.enumerate() ?? []) {
      if (owner === this.running?.owner) counts[userArgument as number] = hits;
    }
    for (const [index, address] of this.addresses.entries())
      yield { address, name: this.names[index], hits: counts[index] };
  }

  /** The rows under the header `address,name,hits`. */
  toCsv(): string {
    const lines = Array.from(this.rows(), ({ address, name, hits }) => `${address},${csvText(name)},${hits}\n`);
    return `address,name,hits\n${lines.join("")}`;
  }

  /** @returns What is wrong with the lines that are left out. */
  private parse(list: string): string[] {
    const problems = [];
    let badLines = 0;
    for (const [index, raw] of list.split(/\r*\n|\r/).entries()) {
      const line = raw.trim().replace(/\s{2,}|[^\S ]/g, " ");
      const match = line.length <= MAX_LINE_LENGTH ? LINE.exec(line) : null;
      if (match) {
        this.addresses.push(match[1].toLowerCase());
        this.names.push(match[2] ?? "");
      } else if (!NO_SYMBOL.test(line) && ++badLines <= MAX_REPORTED_LINES) {
        const problem =
          line.length > MAX_LINE_LENGTH
            ? `is longer than ${MAX_LINE_LENGTH} characters`
            : `does not start with an address of up to 16 hexadecimal digits: ${JSON.stringify(line.slice(0, 60))}`;
        problems.push(`In ${this.listName}, line ${index + 1} ${problem}.`);
      }
    }
    const more = badLines - MAX_REPORTED_LINES;
    return more > 0 ? [...problems, `In ${this.listName}, bad lines after those: ${more}.`] : problems;
  }

  private refuseUselessList(firstProblem: string | undefined): void {
    const { addresses, names, listName } = this;
    let problem;
    if (addresses.length === 0) {
      problem = `${firstProblem ?? `There is no address in ${listName}.`} Give lines of ADDRESS [TYPE] [NAME].`;
    } else if (names[0].startsWith(DEBIAN_PLACEHOLDER)) {
      problem = `There is only Debian's placeholder in ${listName}. Use the guest's /proc/kallsyms.`;
    } else if (addresses.length > 1 && addresses.every((address) => /^0+$/.test(address))) {
      problem = `All addresses in ${listName} are zero. Read /proc/kallsyms as root, with kernel.kptr_restrict below 2.`;
    }
    if (problem) throw new DebugError("DBGF_BAD_TRACE", problem);
  }

  private leaveOut(problem: string): void {
    if (!this.options.report) throw new DebugError("DBGF_BAD_TRACE", problem);
    this.options.report(`${problem} The trace goes on without.`);
  }
}

/** RFC 4180's quoting. An apostrophe keeps a spreadsheet from taking a name for a formula. */
function csvText(text: string): string {
  const inert = /^[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
