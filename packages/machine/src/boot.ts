import { bootDirectly, BootError, planBoot, type BootFile, type BootPlan } from "@vm/firmware";
import type { Processor } from "@vm/pdm";
import type { CheckedConfig, FileSource } from "./config.js";
import { MachineError } from "./errors.js";
import type { MachineHost } from "./host.js";
import { platformOf, type Pc } from "./parts/chipset.js";

/** What happens after each reset, before the first instruction. */
export type Boot = (pc: Pc, bootstrapProcessor: Processor) => void;

/** Reads and checks the files once, so that no later boot can fail. */
export async function prepareBoot(config: CheckedConfig, host: MachineHost): Promise<Boot> {
  checkBootSettings(config);
  if (config.kernel === undefined) return () => {}; // The processor starts in the BIOS.
  const plan = await planDirectBoot(config.kernel, config, host);
  return (pc, processor) => {
    const { memory, ports, world } = pc;
    const platform = platformOf(pc);
    bootDirectly(plan, { platform, memory, ports, processor, fillRandom: (bytes) => world.fillRandom(bytes) });
  };
}

function checkBootSettings(config: CheckedConfig): void {
  const { kernel, initrd, append, modules, bios, vgaBios, bootOrder } = config;
  const refuse = (message: string): never => {
    throw new MachineError("MACHINE_BAD_CONFIG", message);
  };
  const firstGiven = (settings: object): string | undefined =>
    Object.entries(settings).find(([, value]) => value !== undefined)?.[0];
  if (kernel !== undefined) {
    const stray = firstGiven({ bios, vgaBios, bootOrder });
    if (stray)
      refuse(`A kernel boots without a BIOS, so the ${stray} setting would do nothing. Leave one of them out.`);
    return;
  }
  if (bios === undefined && config.disks.length === 0)
    refuse("There is nothing to boot. Give a kernel, a disk or a BIOS.");
  const stray = firstGiven({ initrd, append, modules: modules[0] });
  if (stray) refuse(`The ${stray} setting is for a kernel, and there is none. Give one, or leave the setting out.`);
}

async function planDirectBoot(source: FileSource, config: CheckedConfig, host: MachineHost): Promise<BootPlan> {
  const kernel = await readBootFile("kernel", source, host);
  const initrd = config.initrd === undefined ? undefined : await readBootFile("initrd", config.initrd, host);
  const modules = await Promise.all(config.modules.map((source) => readBootFile("module", source, host)));
  try {
    return planBoot({ kernel, initrd, modules, commandLine: config.append, ramBytes: config.memory * 2 ** 20 });
  } catch (error) {
    throw error instanceof BootError ? new MachineError("MACHINE_CANNOT_BOOT", error.message, { cause: error }) : error;
  }
}

export async function readBootFile(role: string, source: FileSource, host: MachineHost): Promise<BootFile> {
  if (typeof source !== "string") return { name: role, bytes: source };
  try {
    return { name: source, bytes: await host.readFile(source) };
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw new MachineError("MACHINE_UNREADABLE_FILE", `Cannot read the ${role} "${source}": ${reason}.`, { cause });
  }
}
