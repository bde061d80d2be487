import { createEngine } from "@vm/cpu";
import { prepareBoot } from "./boot.js";
import { checkConfig, type MachineConfig } from "./config.js";
import { prepareFeatures } from "./features/index.js";
import type { MachineHost } from "./host.js";
import type { Machine } from "./machine.js";
import { PcMachine } from "./pc-machine.js";

/**
 * Builds a PC and loads its kernel.
 * @throws {@link MachineError} if the configuration is wrong, or names a file that cannot be read or booted.
 */
export async function createMachine(config: MachineConfig, host: MachineHost): Promise<Machine> {
  const checked = checkConfig(config);
  const boot = await prepareBoot(checked, host);
  const installFeatures = await prepareFeatures(checked, host);
  const machine = new PcMachine(checked, host, boot, (engineHost) =>
    createEngine(engineHost, { tier: checked.engine }),
  );
  return machine.complete(installFeatures);
}
