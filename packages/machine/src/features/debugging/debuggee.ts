import type { Debuggee } from "@vm/dbgf";
import { MachineError } from "../../errors.js";
import type { FeatureContext } from "../feature.js";

/** The machine, as its debugger drives it. */
export function debuggeeOf(context: FeatureContext): Debuggee {
  const { engine, machine } = context;
  if (!engine.debug) throw new MachineError("MACHINE_BAD_CONFIG", `The engine "${engine.name}" cannot be debugged.`);
  return {
    target: engine.debug,
    processors: machine.processors,
    memory: machine.memory,
    pause: () => machine.pause(),
    step(index: number): void {
      step(context, index);
      context.settle();
    },
    reset(): void {
      machine.reset();
      context.settle();
    },
    stop: () => machine.stop(),
  };
}

/** A turn of one instruction. No timer fires, but the virtual clock counts it. */
function step({ pc, scheduler }: FeatureContext, index: number): void {
  const core = scheduler.cores[index];
  if (!core.prepare()) return;
  pc.apicBus.activeProcessor = index;
  scheduler.timebase.beginChunk(core.processor, 1);
  core.processor.step();
  scheduler.timebase.endChunk();
}
