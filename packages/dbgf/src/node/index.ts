export { listenForGdb, type GdbServer, type GdbServerOptions } from "./gdb-server.js";
export { openTrace, type TraceFiles } from "./trace-files.js";
