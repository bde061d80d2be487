import { resolve } from "node:path";
import type { Console, Display, Keyboard, MachineDebugger, Mouse } from "../../api/console.js";
import type { Progress } from "../../api/progress.js";
import type { SharedFolder } from "../../api/settings.js";
import { startProgress, type Task } from "../progress.js";
import { sendCommand } from "./client.js";

/** How a console reaches its machine. */
export interface Link {
  send<Result = void>(command: string, parameters?: object, task?: Task): Promise<Result>;
  /** Has the machine carry out a command that ends it, and waits for that. */
  end(command: string, parameters: object, task: Task): Promise<void>;
}

/** The console of a machine that is not registered: one of `vm-headless --control SOCKET`. */
export function openConsole(socketPath: string): Console {
  const send: Link["send"] = (command, parameters, task) => sendCommand(socketPath, command, parameters, task);
  return createConsole({ send, end: send });
}

export function createConsole({ send, end }: Link): Console {
  return {
    keyboard: createKeyboard(send),
    mouse: createMouse(send),
    display: createDisplay(send),
    debugger: createDebugger(send),
    powerDown: () => startProgress("Powering off the machine", (task) => end("poweroff", {}, task)),
    pause: () => send("pause"),
    resume: () => send("resume"),
    reset: () => send("reset"),
    powerButton: () => send("acpipowerbutton"),
    teleport: (target) => startProgress("Teleporting", (task) => end("teleport", target, task)),
    addEncryptionPassword: (id, password) => send("addencpassword", { id, password }),
    async getSharedFolders(): Promise<SharedFolder[]> {
      const folders = await send<(SharedFolder & { readOnly?: boolean; isPermanent?: boolean })[]>("sharedfolderlist");
      return folders
        .filter(({ isPermanent }) => !isPermanent)
        .map(({ name, hostPath, readOnly, autoMount = false, autoMountPoint = "" }) => {
          return { name, hostPath, writable: !readOnly, autoMount, autoMountPoint };
        });
    },
    createSharedFolder: ({ writable, ...folder }) => send("sharedfolderadd", { ...folder, readOnly: !writable }),
    removeSharedFolder: (name) => send("sharedfolderremove", { name }),
    send: <Result>(command: string, parameters?: object): Progress<Result> =>
      startProgress(command, (task) => send<Result>(command, parameters, task)),
  };
}

const toBase64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64");
const fromBase64 = (text: string): Uint8Array => Buffer.from(text, "base64");

function createKeyboard(send: Link["send"]): Keyboard {
  return {
    putScancodes: (scancodes) => send("keyboardputscancode", { scancodes }),
    putString: (text) => send("keyboardputstring", { text }),
    releaseKeys: () => send("keyboardreleasekeys"),
  };
}

function createMouse(send: Link["send"]): Mouse {
  return {
    getAbsoluteSupported: () => send("mouseisabsolute"),
    putMouseEvent: (dx, dy, dz, dw, buttons) => send("mouseputevent", { dx, dy, dz, dw, buttons }),
    putMouseEventAbsolute: (x, y, dz, dw, buttons) => send("mouseputevent", { x: x - 1, y: y - 1, dz, dw, buttons }),
  };
}

function createDisplay(send: Link["send"]): Display {
  return {
    getScreenResolution: (monitor = 0) => send("screenresolution", { monitor }),
    takeScreenShotToArray: async ({ screenId: monitor = 0, ...rest } = {}) =>
      fromBase64(await send("screenshot", { monitor, ...rest })),
  };
}

/** JSON has no 64-bit numbers, so they travel as decimal text. */
function createDebugger(send: Link["send"]): MachineDebugger {
  const read = async (cpu: number | undefined, address: bigint, size: number): Promise<Uint8Array> =>
    fromBase64(await send("readmemory", { cpu, address: String(address), size }));
  const write = (cpu: number | undefined, address: bigint, bytes: Uint8Array): Promise<void> =>
    send("writememory", { cpu, address: String(address), bytes: toBase64(bytes) });
  return {
    async getRegisters(cpu: number): Promise<Record<string, bigint>> {
      const registers = await send<Record<string, string>>("getregisters", { cpu });
      return Object.fromEntries(Object.entries(registers).map(([name, value]) => [name, BigInt(value)]));
    },
    setRegisters(cpu: number, values: Readonly<Record<string, bigint>>): Promise<void> {
      const registers = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, String(value)]));
      return send("setregisters", { cpu, registers });
    },
    readPhysicalMemory: (address, size) => read(undefined, address, size),
    writePhysicalMemory: (address, bytes) => write(undefined, address, bytes),
    readVirtualMemory: read,
    writeVirtualMemory: write,
    injectNMI: () => send("injectnmi"),
    dumpGuestCore: (file) => send("dumpvmcore", { file: resolve(file) }),
    getStats: () => send("statistics"),
    getUptime: () => send("uptime"),
  };
}
