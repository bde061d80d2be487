import type { Console, ScreenShotOptions } from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface } from "./notation.js";
import { Task } from "./progress.js";
import type { SessionObject } from "./session.js";

/* The console and its parts all stand for their session, and work while that is locked and its machine runs. */

function consoleOf({ locked }: SessionObject): Console {
  return locked.session.console ?? fail("VBOX_E_INVALID_VM_STATE", "The machine is not running.");
}

const itself = (session: SessionObject): SessionObject => session;

const console = defineInterface<SessionObject>("IConsole", {
  "machine: IMachine": ({ locked }) => locked.machine,
  "state: MachineState": ({ locked }) => locked.machine.machine.state,
  "keyboard: IKeyboard": itself,
  "mouse: IMouse": itself,
  "display: IDisplay": itself,
  "debugger: IMachineDebugger": itself,
  "powerDown(): IProgress": (session) => Task.of(consoleOf(session).powerDown()),
  "reset()": (session) => consoleOf(session).reset(),
  "pause()": (session) => consoleOf(session).pause(),
  "resume()": (session) => consoleOf(session).resume(),
  "powerButton()": (session) => consoleOf(session).powerButton(),
  "teleport(hostname: string, tcpport: unsignedInt, password: string, maxDowntime: unsignedInt): IProgress": (
    session,
    host: string,
    port: number,
    password: string,
  ) => Task.of(consoleOf(session).teleport({ host, port, password: password || undefined })),
  "createSharedFolder(name: string, hostPath: string, writable: boolean, automount: boolean, autoMountPoint: string)": (
    session,
    name: string,
    hostPath: string,
    writable: boolean,
    autoMount: boolean,
    autoMountPoint: string,
  ) => consoleOf(session).createSharedFolder({ name, hostPath, writable, autoMount, autoMountPoint }),
  "removeSharedFolder(name: string)": (session, name: string) => consoleOf(session).removeSharedFolder(name),
  "addEncryptionPassword(id: string, password: string, clearOnSuspend: boolean)": (
    session,
    id: string,
    password: string,
  ) => consoleOf(session).addEncryptionPassword(id, password),
});

const CTRL_ALT_DEL = [0x1d, 0x38, 0xe0, 0x53, 0xe0, 0xd3, 0xb8, 0x9d];

const keyboard = defineInterface<SessionObject>("IKeyboard", {
  "putScancode(scancode: int)": (session, code: number) => consoleOf(session).keyboard.putScancodes([code]),
  "putScancodes(scancodes: int[]): unsignedInt": async (session, codes: number[]) => {
    await consoleOf(session).keyboard.putScancodes(codes);
    return codes.length;
  },
  "putCAD()": (session) => consoleOf(session).keyboard.putScancodes(CTRL_ALT_DEL),
  "releaseKeys()": (session) => consoleOf(session).keyboard.releaseKeys(),
});

type MouseEvent = [number, number, number, number, number];

const mouse = defineInterface<SessionObject>("IMouse", {
  "absoluteSupported: boolean": (session) => consoleOf(session).mouse.getAbsoluteSupported(),
  "relativeSupported: boolean": () => true,
  "putMouseEvent(dx: int, dy: int, dz: int, dw: int, buttonState: int)": (session, ...event: MouseEvent) =>
    consoleOf(session).mouse.putMouseEvent(...event),
  "putMouseEventAbsolute(x: int, y: int, dz: int, dw: int, buttonState: int)": (session, ...event: MouseEvent) =>
    consoleOf(session).mouse.putMouseEventAbsolute(...event),
});

const display = defineInterface<SessionObject>("IDisplay", {
  "getScreenResolution(screenId: unsignedInt): (width: unsignedInt, height: unsignedInt, bitsPerPixel: unsignedInt, xOrigin: int, yOrigin: int, guestMonitorStatus: GuestMonitorStatus)":
    async (session, screenId: number) => ({
      ...(await consoleOf(session).display.getScreenResolution(screenId)),
      ...{ xOrigin: 0, yOrigin: 0, guestMonitorStatus: "Enabled" },
    }),
  "takeScreenShotToArray(screenId: unsignedInt, width: unsignedInt, height: unsignedInt, bitmapFormat: BitmapFormat): bytes":
    (session, screenId: number, width: number, height: number, format: ScreenShotOptions["format"]) =>
      consoleOf(session).display.takeScreenShotToArray({ screenId, width, height, format }),
  // A screenshot is always drawn afresh.
  "invalidateAndUpdate()": (session) => void consoleOf(session),
});

const hex = (value: bigint): string => `0x${value.toString(16).padStart(16, "0")}`;
const unsigned = (address: bigint): bigint => BigInt.asUintN(64, address);

const machineDebugger = defineInterface<SessionObject>("IMachineDebugger", {
  "uptime: long": async (session) => Math.floor(await consoleOf(session).debugger.getUptime()),
  "injectNMI()": (session) => consoleOf(session).debugger.injectNMI(),
  "dumpGuestCore(filename: string, compression: string)": (session, file: string, compression: string) =>
    compression
      ? fail("E_INVALIDARG", "The compression parameter must be empty")
      : consoleOf(session).debugger.dumpGuestCore(file),
  "getRegisters(cpuId: unsignedInt): (names: string[], values: string[])": async (session, cpuId: number) => {
    const registers = await consoleOf(session).debugger.getRegisters(cpuId);
    return { names: Object.keys(registers), values: Object.values(registers).map(hex) };
  },
  "getRegister(cpuId: unsignedInt, name: string): string": async (session, cpuId: number, name: string) => {
    const registers = new Map(Object.entries(await consoleOf(session).debugger.getRegisters(cpuId)));
    return hex(registers.get(name.toLowerCase()) ?? fail("E_INVALIDARG", `Register '${name}' was not found`));
  },
  "readPhysicalMemory(address: long, size: unsignedInt): bytes": (session, address: bigint, size: number) =>
    consoleOf(session).debugger.readPhysicalMemory(unsigned(address), size),
  "writePhysicalMemory(address: long, size: unsignedInt, bytes: bytes)": (
    session,
    address: bigint,
    size: number,
    bytes: Uint8Array,
  ) => consoleOf(session).debugger.writePhysicalMemory(unsigned(address), bytes.subarray(0, size)),
  "readVirtualMemory(cpuId: unsignedInt, address: long, size: unsignedInt): bytes": (
    session,
    cpuId: number,
    address: bigint,
    size: number,
  ) => consoleOf(session).debugger.readVirtualMemory(cpuId, unsigned(address), size),
  "writeVirtualMemory(cpuId: unsignedInt, address: long, size: unsignedInt, bytes: bytes)": (
    session,
    cpuId: number,
    address: bigint,
    size: number,
    bytes: Uint8Array,
  ) => consoleOf(session).debugger.writeVirtualMemory(cpuId, unsigned(address), bytes.subarray(0, size)),
});

export const consoleInterfaces = [console, keyboard, mouse, display, machineDebugger];
