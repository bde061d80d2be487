export { appCommand, runApp, startApp } from "./apps.js";
export { hasLinuxGuests, referenceGuest } from "./guests.js";
export { hostPrograms } from "./host-programs.js";
export { type ProcessOptions, type ProcessResult, runProcess, RunningProcess, startProcess } from "./process.js";
export { hasQemu, qemu, qemuArguments } from "./qemu.js";
export { hasTools, sharedPath } from "./requirements.js";
export { temporaryDirectory } from "./temporary.js";
export { repositoryRoot } from "../../scripts/workspace.js";
