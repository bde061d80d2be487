export { BreakpointManager, type BreakpointManagerOptions } from "./breakpoints/manager.js";
export {
  ACCESS,
  type Breakpoint,
  type BreakpointHandle,
  type BreakpointHit,
  type BreakpointLocation,
  type BreakpointOptions,
  type OwnerCallback,
  type OwnerHandle,
} from "./breakpoints/types.js";
export { Debugger, type Debuggee, type Halt } from "./debugger.js";
export { DebugError, type DebugErrorCode } from "./errors.js";
export type { GdbArchitecture } from "./gdb/registers.js";
export { GdbStub, type GdbStubOptions } from "./gdb/stub.js";
export { Trace, type TraceOptions, type TraceRow } from "./trace.js";
