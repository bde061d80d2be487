// For a program that runs registered machines in its own process, as vm-headless does, or that looks after them.
export { LIMITS as HARDWARE_LIMITS } from "../../settings/support.js";
export { openServiceLog, rotateLogs, type ServiceLogOptions } from "../log-files.js";
export { reportLaunch } from "../machines/launch.js";
export type { RunDrive, RunStorage } from "./drives.js";
export { beginRun, type MachineRun, type RunningGuest } from "./run.js";
