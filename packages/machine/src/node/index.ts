export { createNodeHost } from "./host.js";
export { stateFile } from "./state-file.js";
export { TeleportError, type TeleportErrorCode } from "./teleport/connection.js";
export { receiveMachine, type ReceivedMachine, type ReceiveOptions } from "./teleport/receive.js";
export { teleportMachine, type TeleportOptions } from "./teleport/send.js";
