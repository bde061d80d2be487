import { BootError } from "../errors.js";
import { MIB, usableEnd } from "../platform.js";

/** A file's contents, and the name that errors call it by. */
export interface BootFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

export interface BootRequest {
  /** A Linux bzImage or a Multiboot kernel. */
  readonly kernel: BootFile;
  /** A Multiboot kernel gets it as its first module. */
  readonly initrd?: BootFile;
  /** Further Multiboot modules. A module's name is also the string that the kernel gets with it. */
  readonly modules?: readonly BootFile[];
  /** By default `console=ttyS0` for Linux, and empty for Multiboot. */
  readonly commandLine?: string;
  readonly ramBytes: number;
}

/** What to put where in RAM, and how to enter it in flat 32-bit protected mode. It can be carried out many times. */
export interface BootPlan {
  readonly segments: readonly BootSegment[];
  readonly registers: { readonly rip: number; readonly rax?: number; readonly rbx?: number; readonly rsi?: number };
  /** Where each boot puts fresh random bytes. */
  readonly randomSeed?: { readonly address: number; readonly size: number };
}

export interface BootSegment {
  readonly address: number;
  readonly bytes: Uint8Array;
  /** So many zeros follow the bytes. */
  readonly zeroCount?: number;
}

export function truncated({ name, bytes }: BootFile, neededBytes: number): BootError {
  const problem = `The kernel "${name}" is truncated: it has ${bytes.length} bytes, and its header calls for ${neededBytes}.`;
  return new BootError("BOOT_TRUNCATED", problem, "Copy or download it again.");
}

export function damaged({ name }: BootFile, fault: string): BootError {
  return new BootError("BOOT_DAMAGED", `The kernel "${name}" is damaged: ${fault}.`, "Build or download it again.");
}

/** Refuses a layout that reaches past the usable RAM. */
export function requireRam(what: string, end: number, ramBytes: number): void {
  if (end <= usableEnd(ramBytes)) return;
  const neededMib = Math.ceil((end + ramBytes - usableEnd(ramBytes)) / MIB);
  const problem = `${what} does not fit in ${ramBytes / MIB} MiB of RAM.`;
  throw new BootError("BOOT_OUT_OF_MEMORY", problem, `Give the machine at least ${neededMib} MiB of memory.`);
}

export function describeFile(role: string, { name, bytes }: BootFile): string {
  return `The ${role} "${name}" (${(bytes.length / MIB).toFixed(1)} MiB)`;
}
