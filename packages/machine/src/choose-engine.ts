import { createEngine } from "@vm/cpu";
import type { Engine, EngineHost } from "@vm/pdm";
import type { CheckedConfig } from "./config.js";
import { MachineError } from "./errors.js";
import { extraSettingsOf } from "./features/advanced/extra-data.js";
import type { MachineHost } from "./host.js";

type CreateEngine = (host: EngineHost) => Engine;

/** What makes the engine that the configuration asks for. With `auto`, the host is told which that is. */
export async function chooseEngine(config: CheckedConfig, host: MachineHost): Promise<CreateEngine> {
  const { engine } = config;
  if (engine === "jit" || engine === "interpreter") return (engineHost) => createEngine(engineHost, { tier: engine });
  const obstacle = obstacleIn(config);
  try {
    if (obstacle) throw new Error(obstacle);
    if (!host.openKvm) throw new Error("This host has no KVM.");
    const kvm = await host.openKvm();
    if (engine === "auto") host.report("The engine is kvm.");
    return (engineHost) => kvm.createEngine(engineHost);
  } catch (error) {
    const { message } = error as Error;
    if (engine === "kvm") {
      throw new MachineError("MACHINE_ENGINE_UNAVAILABLE", `The engine kvm cannot run. ${message}`, { cause: error });
    }
    host.report(`The engine is jit. ${message}`);
    return createEngine;
  }
}

/** What only the translator can do. */
function obstacleIn(config: CheckedConfig): string | undefined {
  if (config.clock === "virtual") return "The virtual clock counts instructions, which KVM cannot.";
  const { warpPercentage, isTscTiedToExecution } = extraSettingsOf(config);
  if (warpPercentage !== 100) return "KVM cannot follow WarpDrivePercentage.";
  if (isTscTiedToExecution) return "KVM cannot follow TSCTiedToExecution.";
  if (config.audioController === "xen") return "The audio controller xen needs hypercalls, which KVM keeps to itself.";
  return undefined;
}
