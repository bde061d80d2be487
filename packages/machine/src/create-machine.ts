import { openSavedState, type ByteSource } from "@vm/ssm";
import { prepareBoot } from "./boot.js";
import { chooseEngine } from "./choose-engine.js";
import { checkConfig, type CheckedConfig, type MachineConfig } from "./config.js";
import type { Install } from "./features/feature.js";
import { prepareFeatures, type FeatureControls } from "./features/index.js";
import type { MachineHost } from "./host.js";
import type { Machine } from "./machine.js";
import { PcMachine } from "./pc-machine.js";
import { readDescription } from "./state/description.js";
import type { StateOrigin } from "./state/occasion.js";
import type { ResumeOptions, StateSource } from "./state/places.js";
import { configToResume, readerOfCarriedFiles } from "./state/settings.js";

/**
 * Builds a PC and loads its kernel.
 * @throws {@link MachineError} if the configuration is wrong, or names a file that cannot be read or booted.
 */
export async function createMachine(config: MachineConfig, host: MachineHost): Promise<Machine> {
  const { machine, install } = await assemble(checkConfig(config), host, (name) => host.readFile(name));
  return machine.complete(install);
}

/**
 * Builds the PC that `Machine.save` wrote. It goes on from there once `run` is called.
 * @param config - The engine and the connections to the host. The state brings the hardware, which may be repeated here.
 * @throws A `SavedStateError` for a damaged state, or a {@link MachineError} for one that does not suit `config`.
 */
export async function resumeMachine(
  source: StateSource | ByteSource,
  config: MachineConfig,
  host: MachineHost,
  options: ResumeOptions = {},
): Promise<Machine> {
  const place: StateSource = "open" in source ? source : { open: () => Promise.resolve(source) };
  const origin: StateOrigin = { purpose: options.purpose ?? "restore", file: place.file };
  const reader = await openSavedState(await place.open(), options);
  try {
    const description = await readDescription(reader);
    const checked = configToResume(description, config, origin, (message) => host.report(message));
    const { machine, install } = await assemble(checked, host, readerOfCarriedFiles(description, config, host), origin);
    return await machine.completeFromState(install, reader, options);
  } finally {
    await reader.close();
  }
}

async function assemble(
  config: CheckedConfig,
  host: MachineHost,
  readFile: MachineHost["readFile"],
  origin?: StateOrigin,
): Promise<{ machine: PcMachine; install: Install<FeatureControls> }> {
  const files = new Map<string, Uint8Array>();
  const readAndKeep = async (name: string): Promise<Uint8Array> => {
    const bytes = await readFile(name);
    files.set(name, bytes);
    return bytes;
  };
  const createEngine = await chooseEngine(config, host);
  const keepingHost = withReadFile(host, readAndKeep);
  const boot = await prepareBoot(config, keepingHost);
  const installFeatures = await prepareFeatures(config, keepingHost, origin);
  const machine = new PcMachine(config, host, boot, createEngine);
  for (const [name, bytes] of files) machine.files.set(name, bytes);
  const install: Install<FeatureControls> = (context) => {
    context.onEnd(() => context.engine.dispose());
    return installFeatures(context);
  };
  return { machine, install };
}

/** A host may be an instance of a class with private members, so it is not copied. */
function withReadFile(host: MachineHost, readFile: MachineHost["readFile"]): MachineHost {
  return new Proxy(host, {
    get(target: MachineHost, key: keyof MachineHost): unknown {
      const member: unknown = key === "readFile" ? readFile : Reflect.get(target, key);
      return typeof member === "function" ? member.bind(target) : member;
    },
  });
}
