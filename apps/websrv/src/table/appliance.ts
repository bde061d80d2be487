import type { VirtualBox } from "@vm/main";
import { exportAppliance, readAppliance, type Appliance, type ExportedSystem } from "@vm/main/appliance";
import { fail } from "../errors.js";
import { defineInterface } from "./notation.js";
import { Task } from "./progress.js";

export class ApplianceObject {
  opened: Appliance | undefined;
  importedIds: readonly string[] = [];
  /** What `IMachine.exportTo` has added. */
  readonly exported: ExportedSystem[] = [];

  constructor(readonly vbox: VirtualBox) {}

  get appliance(): Appliance {
    return (
      this.opened ??
      fail("E_FAIL", "Cannot interpret appliance without reading it first (call read() before interpret())")
    );
  }
}

function importMachines(object: ApplianceObject, options: string[]): Task {
  const { appliance: opened } = object;
  const disks = opened.systems.flatMap(({ images }) => images).filter(({ deviceType }) => deviceType === "HardDisk");
  if (options.includes("ImportToVDI"))
    for (const disk of disks) disk.location = disk.location.replace(/\.\w+$/, ".vdi");
  const keepMacs = options.includes("KeepAllMACs") ? "All" : options.includes("KeepNATMACs") ? "NAT" : undefined;
  return Task.of(
    opened.importMachines({ keepMacs }),
    (machines) => (object.importedIds = machines.map(({ id }) => id)),
  );
}

function write({ vbox, exported }: ApplianceObject, format: string, options: string[], path: string): Task {
  if (format !== "ovf-1.0" && format !== "ovf-2.0") fail("E_NOTIMPL", `The format '${format}' is not implemented.`);
  return Task.of(
    exportAppliance(vbox, exported, path, {
      ovfVersion: format === "ovf-1.0" ? "1.0" : "2.0",
      manifest: options.includes("CreateManifest"),
      includeDvds: options.includes("ExportDVDImages"),
      keepMacs: options.includes("StripAllMACs") ? "None" : options.includes("StripAllNonNATMACs") ? "NAT" : "All",
    }),
  );
}

export const appliance = defineInterface<ApplianceObject>("IAppliance", {
  "path: string": ({ opened }) => opened?.path ?? "",
  "machines: string[]": ({ importedIds }) => importedIds,
  "read(file: string): IProgress": (object, file: string) =>
    Task.doing(`Reading appliance '${file}'`, async () => (object.opened = await readAppliance(object.vbox, file))),
  // Reading has done that.
  "interpret()": (object) => void object.appliance,
  "getWarnings(): string[]": ({ opened }) => opened?.warnings ?? [],
  "importMachines(options: ImportOptions[]): IProgress": importMachines,
  "write(format: string, options: ExportOptions[], path: string): IProgress": write,
});
