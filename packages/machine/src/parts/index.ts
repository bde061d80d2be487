import type { SerialCable } from "@vm/devices";
import type { Engine } from "@vm/pdm";
import type { Board } from "../board.js";
import type { Scheduler } from "../run/scheduler.js";
import { installChipset, type Pc } from "./chipset.js";
import { installDebugExit } from "./debug-exit.js";
import { installFwCfg } from "./fw-cfg.js";
import { installProcessors } from "./interrupts.js";
import { installRtc } from "./rtc.js";
import { installSerial } from "./serial.js";

/** The PC, and the ends of it that the host connects to. */
export interface Parts {
  readonly pc: Pc;
  readonly serial: SerialCable;
}

/** Everything that a machine holds, a line each. A part that the configuration leaves out installs nothing. */
export function installParts(board: Board, engine: Engine, scheduler: Scheduler): Parts {
  const pc = installChipset(board, installProcessors(board, engine, scheduler));
  installRtc(pc);
  installFwCfg(pc);
  installDebugExit(pc);
  const serial = installSerial(pc);
  return { pc, serial };
}
