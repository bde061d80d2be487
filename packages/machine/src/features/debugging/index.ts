import { Debugger } from "@vm/dbgf";

import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";
import { debuggeeOf } from "./debuggee.js";

export interface DebuggingControls {
  /** Breakpoints, halting and stepping. They outlast a reset, and are no part of a saved state. */
  readonly debugger: Debugger;
}

export async function prepareDebugging(
  _config: CheckedConfig,
  _host: MachineHost,
): Promise<Install<DebuggingControls>> {
  return (context) => ({ debugger: new Debugger(debuggeeOf(context)) });
}
