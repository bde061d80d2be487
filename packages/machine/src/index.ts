export type { MachineExit } from "./board.js";
export type { FileSource, MachineConfig } from "./config.js";
export { createMachine } from "./create-machine.js";
export { MachineError, type MachineErrorCode } from "./errors.js";
export type { MachineHost } from "./host.js";
export type { Machine, SerialPort } from "./machine.js";
