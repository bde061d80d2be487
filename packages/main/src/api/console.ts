import type { Progress } from "./progress.js";
import type { SharedFolder } from "./settings.js";

/** IConsole: the controls of a running machine. */
export interface Console {
  readonly keyboard: Keyboard;
  readonly mouse: Mouse;
  readonly display: Display;
  readonly debugger: MachineDebugger;
  /** Completes once the machine is unlocked. */
  powerDown(): Progress;
  pause(): Promise<void>;
  resume(): Promise<void>;
  reset(): Promise<void>;
  powerButton(): Promise<void>;
  teleport(target: TeleportTarget): Progress;
  addEncryptionPassword(id: string, password: string): Promise<void>;
  /** The transient shared folders, which end with the run. */
  getSharedFolders(): Promise<readonly SharedFolder[]>;
  createSharedFolder(folder: SharedFolder): Promise<void>;
  removeSharedFolder(name: string): Promise<void>;
  /** Any command of `vm-headless --control`, with its parameters and result as JSON. */
  send<Result = void>(command: string, parameters?: object): Progress<Result>;
}

export interface TeleportTarget {
  readonly host: string;
  readonly port: number;
  readonly password?: string;
  readonly tls?: boolean;
  /** The absolute path of a file with the only authorities to trust. It implies `tls`. */
  readonly tlsCa?: string;
}

export interface Keyboard {
  /** Of set 1. */
  putScancodes(scancodes: readonly number[]): Promise<void>;
  /** Types on a US keyboard. */
  putString(text: string): Promise<void>;
  releaseKeys(): Promise<void>;
}

/** `dz` and `dw` scroll down and right. `buttons` has bit 0 for the left, 1 for the right and 2 for the middle one. */
export interface Mouse {
  getAbsoluteSupported(): Promise<boolean>;
  putMouseEvent(dx: number, dy: number, dz: number, dw: number, buttons: number): Promise<void>;
  /** The top left pixel is 1, 1. */
  putMouseEventAbsolute(x: number, y: number, dz: number, dw: number, buttons: number): Promise<void>;
}

export interface ScreenShotOptions {
  readonly screenId?: number;
  /** By default the screen's own size. */
  readonly width?: number;
  readonly height?: number;
  /** By default `PNG`. */
  readonly format?: "PNG" | "RGBA" | "BGRA" | "BGR0";
}

export interface Display {
  getScreenResolution(screenId?: number): Promise<{ width: number; height: number; bitsPerPixel: number }>;
  takeScreenShotToArray(options?: ScreenShotOptions): Promise<Uint8Array>;
}

/** IMachineDebugger. Registers have lower-case names, such as `rip`, `cr3`, `cs` and `cs_base`. */
export interface MachineDebugger {
  getRegisters(cpuId: number): Promise<Record<string, bigint>>;
  setRegisters(cpuId: number, values: Readonly<Record<string, bigint>>): Promise<void>;
  /** Up to 256 KiB at a time, like the other three. */
  readPhysicalMemory(address: bigint, size: number): Promise<Uint8Array>;
  writePhysicalMemory(address: bigint, bytes: Uint8Array): Promise<void>;
  readVirtualMemory(cpuId: number, address: bigint, size: number): Promise<Uint8Array>;
  writeVirtualMemory(cpuId: number, address: bigint, bytes: Uint8Array): Promise<void>;
  injectNMI(): Promise<void>;
  /** Writes RAM and the registers to a new ELF core file. */
  dumpGuestCore(file: string): Promise<void>;
  /** The engine's counters. Their names are not stable. */
  getStats(): Promise<Record<string, number>>;
  /** The guest's time, in milliseconds. */
  getUptime(): Promise<number>;
}
