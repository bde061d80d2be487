import { formatAddress } from "../address.js";
import {
  ACCESS,
  type Breakpoint,
  type BreakpointHandle,
  type BreakpointHit,
  type BreakpointLocation,
} from "../breakpoints/types.js";
import { isWritable, type Debugger } from "../debugger.js";
import { DebugError } from "../errors.js";
import { hexByte } from "./encoding.js";
import { GDB_ARCHITECTURES, type GdbArchitecture } from "./registers.js";

const HELP = `port PORT [COUNT] [r|w|rw] [WHEN]     stop before an access to these ports
mmio ADDRESS [SIZE] [r|w|rw] [WHEN]   stop before an access to a device's physical addresses
exec ADDRESS [WHEN]                   stop before the instruction at a linear address
count ADDRESS                         only count the hits there, at full speed
  WHEN is any of: from HIT (the first that stops), until HIT (the last), count (none stops)
hits [ADDRESS]                        list the breakpoints made here, or all at an address, with their hits
enable|disable|delete NUMBER          change one of them
phys ADDRESS [SIZE]                   show physical memory
phys-write ADDRESS BYTE...            write physical memory
translate ADDRESS                     give the physical address of a linear one
arch x86-64|i386|i8086                choose how GDB sees the processor
reset                                 reset the machine
Numbers are decimal, or hexadecimal after 0x.`;
const DIRECTIONS: Record<string, number> = { r: ACCESS.READ, w: ACCESS.WRITE, rw: ACCESS.ANY };
const MAX_DUMP_BYTES = 4096;
const PHYSICAL_LIMIT = 2n ** 52n;

/** GDB's `monitor` commands, and the breakpoints that they have made. */
export class Monitor {
  private readonly debug: Debugger;
  private readonly chooseArchitecture: (architecture: GdbArchitecture) => void;
  /** By the numbers that the user sees. */
  private readonly handles = new Map<number, BreakpointHandle>();
  private lastNumber = 0;

  constructor(debug: Debugger, chooseArchitecture: (architecture: GdbArchitecture) => void) {
    this.debug = debug;
    this.chooseArchitecture = chooseArchitecture;
  }

  /** @returns What to print. @throws {@link DebugError} for a mistake. */
  run(line: string, processor: number): string {
    const [command, ...rest] = line.trim().toLowerCase().split(/\s+/);
    const words = new Words(rest);
    switch (command) {
      case "":
      case "help":
        return HELP;
      case "port":
      case "mmio": {
        const [address, size] = [words.number("an address"), Number(words.optionalNumber() ?? 1)];
        const access = DIRECTIONS[words.optional(Object.keys(DIRECTIONS)) ?? "rw"];
        return this.add({ kind: command, address, size, access }, words);
      }
      case "exec":
      case "count":
        return this.add({ kind: "execution", address: words.number("an address") }, words, command === "count");
      case "hits":
        return this.list(words.last(words.optionalNumber()));
      case "enable":
      case "disable":
      case "delete":
        return this.change(command, Number(words.last(words.number("a breakpoint's number"))));
      case "phys":
        return this.dump(words.number("an address"), words.last(words.optionalNumber() ?? 64n));
      case "phys-write":
        return this.writePhysical(words.number("an address"), words);
      case "translate":
        return this.translate(processor, words.last(words.number("an address")));
      case "arch":
        this.chooseArchitecture(words.last(words.oneOf(GDB_ARCHITECTURES)));
        return 'Now have GDB read the description again, with "unset tdesc filename".';
      case "reset":
        words.last(undefined);
        this.debug.debuggee.reset();
        return 'The machine is reset. Have GDB read it again, with "maintenance flush register-cache".';
      default:
        throw mistake(`There is no command "${command}".`);
    }
  }

  /** GDB does not know of these breakpoints, and would show only a SIGTRAP. */
  explain({ breakpoint, access }: BreakpointHit): string | undefined {
    const [number] = [...this.handles].find(([, handle]) => handle === breakpoint.handle) ?? [];
    if (number === undefined) return undefined;
    const what = access
      ? `${access.space} ${access.writes ? "write" : "read"} of size ${access.size} at ${formatAddress(access.address)}`
      : formatAddress(breakpoint.location.address);
    return `Monitor breakpoint ${number}, hit ${breakpoint.hits}: ${what}`;
  }

  dispose(): void {
    for (const handle of this.handles.values()) this.debug.breakpoints.clear(handle);
  }

  private add(location: BreakpointLocation, words: Words, onlyCounts = false): string {
    const options = { triggerAt: onlyCounts ? Infinity : 1, disableAt: Infinity };
    while (!words.isEmpty) {
      const word = words.oneOf(["from", "until", "count"]);
      options[word === "until" ? "disableAt" : "triggerAt"] =
        word === "count" ? Infinity : Number(words.number("a hit"));
    }
    const handle = this.debug.breakpoints.set(location, options);
    this.handles.set(++this.lastNumber, handle);
    return `${this.lastNumber}: ${describe(this.debug.breakpoints.get(handle))}`;
  }

  private list(address: bigint | undefined): string {
    const { breakpoints } = this.debug;
    const lines = [];
    if (address === undefined) {
      for (const [number, handle] of this.handles) lines.push(`${number}: ${describe(breakpoints.get(handle))}`);
    } else {
      for (const found of breakpoints.enumerate()) if (found.location.address === address) lines.push(describe(found));
    }
    return lines.join("\n") || "There are no such breakpoints.";
  }

  private change(command: "enable" | "disable" | "delete", number: number): string {
    const handle = this.handles.get(number);
    if (handle === undefined) throw mistake(`There is no monitor breakpoint ${number}.`);
    this.debug.breakpoints[command === "delete" ? "clear" : command](handle);
    if (command === "delete") this.handles.delete(number);
    return `Monitor breakpoint ${number} is ${command}d.`;
  }

  private dump(address: bigint, size: bigint): string {
    if (size < 1 || size > MAX_DUMP_BYTES) throw mistake(`The size must be from 1 to ${MAX_DUMP_BYTES}.`);
    const bytes = new Uint8Array(Number(size));
    this.debug.debuggee.memory.read(physicalAddress(address), bytes);
    return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
      const cells = Array.from(bytes.subarray(16 * row, 16 * row + 16), hexByte);
      return `${formatAddress(address + BigInt(16 * row))}: ${cells.join(" ")}`;
    }).join("\n");
  }

  private writePhysical(address: bigint, words: Words): string {
    const { memory } = this.debug.debuggee;
    const start = physicalAddress(address);
    const bytes = [words.number("a byte")];
    while (!words.isEmpty) bytes.push(words.number("a byte"));
    for (const [offset, byte] of bytes.entries()) {
      if (byte > 0xff) throw mistake(`${formatAddress(byte)} does not fit in a byte.`);
      if (isWritable(memory, start + offset)) continue;
      throw new DebugError("DBGF_BAD_ADDRESS", `Neither RAM nor a device is at ${formatAddress(start + offset)}.`);
    }
    memory.write(start, Uint8Array.from(bytes, Number));
    return `Bytes written: ${bytes.length}.`;
  }

  private translate(processor: number, address: bigint): string {
    const physical = this.debug.debuggee.target.translate(processor, address);
    if (physical === undefined) throw new DebugError("DBGF_BAD_ADDRESS", `${formatAddress(address)} is not mapped.`);
    return formatAddress(physical);
  }
}

/** The arguments of a command, taken from the left. */
class Words {
  private readonly words: string[];

  constructor(words: string[]) {
    this.words = words;
  }

  get isEmpty(): boolean {
    return this.words.length === 0;
  }

  optionalNumber(): bigint | undefined {
    if (!/^(0x[\da-f]+|\d+)$/.test(this.words[0] ?? "")) return undefined;
    const [word] = this.words.splice(0, 1);
    if (BigInt(word) >> 64n) throw mistake(`${word} does not fit in 64 bits.`);
    return BigInt(word);
  }

  number(what: string): bigint {
    return this.optionalNumber() ?? this.expected(what);
  }

  optional<Word extends string>(choices: readonly Word[]): Word | undefined {
    return choices.includes(this.words[0] as Word) ? (this.words.shift() as Word) : undefined;
  }

  oneOf<Word extends string>(choices: readonly Word[]): Word {
    return this.optional(choices) ?? this.expected(choices.join(" or "));
  }

  /** Passes on the value of the last argument, if nothing follows it. */
  last<Value>(value: Value): Value {
    return this.isEmpty ? value : this.expected("nothing more");
  }

  private expected(what: string): never {
    throw mistake(`Expected ${what}${this.isEmpty ? "" : `, not "${this.words[0]}"`}.`);
  }
}

function mistake(problem: string): DebugError {
  return new DebugError("DBGF_BAD_ARGUMENT", `${problem} See "monitor help".`);
}

function physicalAddress(address: bigint): number {
  if (address < PHYSICAL_LIMIT) return Number(address);
  throw new DebugError(
    "DBGF_BAD_ADDRESS",
    `${formatAddress(address)} is no physical address. See "monitor translate".`,
  );
}

function describe({ location, hits, enabled, triggerAt, disableAt }: Breakpoint): string {
  const direction = Object.keys(DIRECTIONS).find(
    (name) => "access" in location && DIRECTIONS[name] === location.access,
  );
  return [
    `${location.kind} ${formatAddress(location.address)}`,
    "size" in location && `size ${location.size}`,
    direction,
    triggerAt === Infinity ? "counts only" : triggerAt > 1 && `from ${triggerAt}`,
    disableAt < Infinity && `until ${disableAt}`,
    !enabled && "disabled",
    `hits ${hits}`,
  ]
    .filter(Boolean)
    .join(", ");
}
