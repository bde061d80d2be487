import { createWriteStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { convertDisk, type Disk } from "@vm/disk";
import type { Session } from "../../api/machine.js";
import type { Medium } from "../../api/medium.js";
import type { Progress } from "../../api/progress.js";
import type { MachineSettings } from "../../api/settings.js";
import type { VirtualBox } from "../../api/virtual-box.js";
import { clearMacAddresses, cutHostTies, isPortableKey } from "../../appliance/host-ties.js";
import { writeManifest } from "../../appliance/manifest.js";
import type { ExportedSystem, ExportOptions } from "../../appliance/types.js";
import { writeEnvelope, type WrittenImage, type WrittenSystem } from "../../appliance/write-envelope.js";
import { fail } from "../../errors.js";
import { startProgress, stepOf, type Task } from "../progress.js";
import { writeXml } from "../../xml/write.js";
import { withDisk } from "../media/images.js";
import { Home } from "../store/home.js";
import { canonicalPath } from "../store/paths.js";
import { packArchive } from "./archive.js";
import { chunksOf, digestOf, type FileRange, transferOf, wholeFile } from "./file-range.js";
import { refuseIfExists, Staging } from "./staging.js";

/** A medium that goes into the package, and the id that it has there. */
interface Export {
  readonly medium: Medium;
  readonly uuid: string;
}

function describe(system: ExportedSystem, options: ExportOptions, exports: Export[]): WrittenSystem {
  const { machine, name = machine.name, description = machine.settings.description, ...product } = system;
  const settings = { ...(structuredClone(machine.settings) as MachineSettings), name, description };
  cutHostTies(settings);
  clearMacAddresses(settings, options.keepMacs ?? "All");
  for (const attachment of settings.storageControllers.flatMap(({ attachments }) => attachments)) {
    const isWanted = attachment.type === "HardDisk" || (attachment.type === "DVD" && options.includeDvds);
    const medium = isWanted ? machine.getMedium(attachment) : undefined;
    if (attachment.type === "HardDisk" && !medium)
      fail("VBOX_E_OBJECT_NOT_FOUND", `A disk of '${machine.name}' is not registered.`);
    attachment.mediumId = medium ? crypto.randomUUID() : "";
    if (medium) exports.push({ medium, uuid: attachment.mediumId });
  }
  const keys = machine.getExtraDataKeys().filter(isPortableKey);
  return {
    id: machine.id,
    settings,
    product,
    extraData: Object.fromEntries(keys.map((key) => [key, machine.getExtraData(key)])),
  };
}

/** The files of a package, each staged beside the output under the name that it has in there. */
class PackageWriter {
  readonly stem: string;

  constructor(
    private readonly output: string,
    private readonly staging: Staging,
  ) {
    this.stem = basename(output, extname(output));
  }

  pathOf(name: string): string {
    return join(dirname(this.output), name);
  }

  rangeOf(name: string): Promise<FileRange> {
    return wholeFile(this.staging.temporaryOf(this.pathOf(name)));
  }

  addText(name: string, text: string): Promise<void> {
    return writeFile(this.staging.create(this.pathOf(name)), text, { flush: true });
  }

  addStream(name: string, chunks: AsyncIterable<Uint8Array>): Promise<void> {
    return pipeline(chunks, createWriteStream(this.staging.create(this.pathOf(name)), { flush: true }));
  }

  /** A hard disk is flattened and compressed. */
  async addImage(
    { medium, uuid }: Export,
    fileName: string,
    options: ExportOptions,
    task: Task,
  ): Promise<WrittenImage> {
    const isDisk = medium.deviceType === "HardDisk";
    let capacity: number;
    if (isDisk) {
      const passwordId = medium.getEncryptionSettings()?.passwordId;
      const password = passwordId === undefined ? undefined : options.passwords?.[passwordId];
      const kind = { format: "vmdk", variant: "stream", uuid } as const;
      const write = (source: Disk): Promise<number> =>
        convertDisk(this.staging.files, this.pathOf(fileName), { ...kind, ...task, source }).then(() => source.size);
      capacity = await withDisk(medium, write, { password });
    } else {
      const range = await wholeFile(medium.location);
      await this.addStream(fileName, chunksOf(range, transferOf(task, [range])));
      capacity = range.size;
    }
    return { uuid, fileName, fileSize: (await this.rangeOf(fileName)).size, capacity, isDisk };
  }

  async addManifest(name: string, listed: readonly string[], algorithm: string, { signal }: Task): Promise<void> {
    const checksums = [];
    for (const each of listed) {
      checksums.push({
        algorithm,
        name: each,
        digest: await digestOf(await this.rangeOf(each), algorithm, { signal }),
      });
    }
    await this.addText(name, writeManifest(checksums));
  }

  async addArchive(names: readonly string[], task: Task): Promise<void> {
    const members = new Map(await Promise.all(names.map(async (name) => [name, await this.rangeOf(name)] as const)));
    await this.addStream(basename(this.output), packArchive(members, transferOf(task, [...members.values()])));
  }
}

async function write(
  staging: Staging,
  systems: readonly ExportedSystem[],
  output: string,
  options: ExportOptions,
  task: Task,
): Promise<void> {
  const { ovfVersion = "1.0" } = options;
  const writer = new PackageWriter(output, staging);
  const isArchive = /\.ova$/i.test(output);
  const exports: Export[] = [];
  const described = systems.map((system) => describe(system, options, exports));
  const imageNames = exports.map(({ medium }, index) => {
    return `${writer.stem}-disk${`${index + 1}`.padStart(3, "0")}.${medium.deviceType === "HardDisk" ? "vmdk" : "iso"}`;
  });
  const [descriptor, manifest] = [isArchive ? `${writer.stem}.ovf` : basename(output), `${writer.stem}.mf`];
  // DSP0243 §5.3 fixes this order in an archive.
  const names = [descriptor, ...(options.manifest ? [manifest] : []), ...imageNames];
  const results = isArchive ? [output] : names.map((name) => writer.pathOf(name));
  // A stale manifest would spoil the import.
  for (const path of isArchive ? results : [...results, writer.pathOf(manifest)]) refuseIfExists(path);

  const images = [];
  const stepCount = exports.length + (isArchive ? 0.25 : 0);
  for (const [index, each] of exports.entries()) {
    images.push(await writer.addImage(each, imageNames[index], options, stepOf(task, index, stepCount)));
  }
  await writer.addText(descriptor, writeXml(writeEnvelope(described, images, ovfVersion)));
  if (options.manifest)
    await writer.addManifest(manifest, [descriptor, ...imageNames], ovfVersion === "1.0" ? "sha1" : "sha256", task);
  if (isArchive) await writer.addArchive(names, stepOf(task, exports.length * 4, stepCount * 4));
  task.signal.throwIfAborted();
  await staging.commit(results);
}

/**
 * Writes the current state of machines that are not running, without their snapshots and saved states.
 * @param path - An `.ova` archive, or an `.ovf` descriptor with its files beside it. No file is replaced.
 */
export function exportAppliance(
  vbox: VirtualBox,
  systems: readonly ExportedSystem[],
  path: string,
  options: ExportOptions = {},
): Progress {
  return startProgress(`Exporting to '${path}'`, async (task) => {
    if (!/.\.ov[af]$/i.test(basename(path)))
      fail("E_INVALIDARG", `The appliance's name, '${path}', must end in .ova or .ovf.`);
    if (systems.length === 0) fail("E_INVALIDARG", "An appliance needs a machine.");
    const sessions: Session[] = [];
    try {
      const machines = new Map(systems.map(({ machine }) => [machine.id, machine]));
      for (const id of [...machines.keys()].sort()) sessions.push(await machines.get(id)!.lockMachine("Write"));
      const home = new Home(vbox.homeFolder, undefined);
      await home.sweep();
      await home.withScratch((scratch) => write(new Staging(scratch), systems, canonicalPath(path), options, task));
    } finally {
      for (const session of sessions) await session.unlockMachine();
    }
  });
}
