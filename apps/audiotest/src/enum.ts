import type { Command } from "commander";
import { addBackendOptions, BUILT_IN_BACKENDS, openBackend, type BackendOptions } from "./backends.js";

export function addEnum(program: Command): void {
  addBackendOptions(program.command("enum"))
    .description("list a backend's devices")
    .addHelpText("after", "\nExamples:\n  vm-audiotest enum\n  vm-audiotest enum --probe-backends")
    .action(async (options: BackendOptions) => {
      if (!options.probeBackends) return listDevices(options);
      for (const backend of BUILT_IN_BACKENDS) {
        await listDevices({ backend }).catch((error: Error) =>
          console.log(`${backend}: unavailable. ${error.message}`),
        );
      }
    });
}

async function listDevices(options: BackendOptions): Promise<void> {
  const backend = await openBackend(options);
  try {
    const abilities = [backend.openOutput && "plays", backend.openInput && "records"].filter(Boolean);
    console.log(`${backend.name}: ${abilities.join(" and ")}`);
    for (const { direction, id, name, isDefault } of (await backend.listDevices?.()) ?? []) {
      console.log(`  ${direction.padEnd(6)}  ${id}  ${name}${isDefault ? " (default)" : ""}`);
    }
  } finally {
    await backend.close?.();
  }
}
