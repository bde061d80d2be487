import { bootDirectly, BootError, planBoot, type BootFile, type BootPlan } from "@vm/firmware";
import type { Processor } from "@vm/pdm";
import type { CheckedConfig, FileSource } from "./config.js";
import { MachineError } from "./errors.js";
import type { MachineHost } from "./host.js";
import type { Pc } from "./parts/chipset.js";

/** What happens after each reset, before the first instruction. */
export type Boot = (pc: Pc, bootstrapProcessor: Processor) => void;

/** Reads and checks the files once, so that no later boot can fail. */
export async function prepareBoot(config: CheckedConfig, host: MachineHost): Promise<Boot> {
  const plan = await planDirectBoot(config, host);
  return ({ memory, ports, ramBytes, pciBus, isaDevices, world }, processor) => {
    const platform = { ramBytes, processorCount: config.cpus, pciDevices: pciBus.deviceNumbers, isaDevices };
    bootDirectly(plan, { platform, memory, ports, processor, fillRandom: (bytes) => world.fillRandom(bytes) });
  };
}

async function planDirectBoot(config: CheckedConfig, host: MachineHost): Promise<BootPlan> {
  if (config.kernel === undefined)
    throw new MachineError("MACHINE_BAD_CONFIG", "There is nothing to boot. Give a kernel.");
  const kernel = await readBootFile("kernel", config.kernel, host);
  const initrd = config.initrd === undefined ? undefined : await readBootFile("initrd", config.initrd, host);
  const modules = await Promise.all(config.modules.map((source) => readBootFile("module", source, host)));
  try {
    return planBoot({ kernel, initrd, modules, commandLine: config.append, ramBytes: config.memory * 2 ** 20 });
  } catch (error) {
    throw error instanceof BootError ? new MachineError("MACHINE_CANNOT_BOOT", error.message, { cause: error }) : error;
  }
}

async function readBootFile(role: string, source: FileSource, host: MachineHost): Promise<BootFile> {
  if (typeof source !== "string") return { name: role, bytes: source };
  try {
    return { name: source, bytes: await host.readFile(source) };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new MachineError("MACHINE_UNREADABLE_FILE", `Cannot read the ${role} "${source}": ${reason}.`, { cause });
  }
}
