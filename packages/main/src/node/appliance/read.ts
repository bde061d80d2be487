import { existsSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import type { DeviceType } from "../../api/settings.js";
import type { VirtualBox } from "../../api/virtual-box.js";
import { firstFree, memberName } from "../../appliance/names.js";
import { type Content, readEnvelope } from "../../appliance/read-envelope.js";
import { type DescribedSystem, readSystem } from "../../appliance/read-system.js";
import type { Appliance, ApplianceImage, VirtualSystem } from "../../appliance/types.js";
import { toVirtualBoxError, VirtualBoxError } from "../../errors.js";
import { startProgress } from "../progress.js";
import { parseXml } from "../../xml/parse.js";
import { formatOfPath } from "../media/images.js";
import { Home } from "../store/home.js";
import { fileNameFor } from "../store/paths.js";
import { importSystems } from "./import.js";
import { Package } from "./package.js";
import { partsOf } from "./unpack.js";

function withContext(path: string): (cause: unknown) => never {
  return (cause) => {
    const { code, message } = toVirtualBoxError(cause);
    throw new VirtualBoxError(code, `Cannot import '${path}'. ${message}`, { cause });
  };
}

/** The appliance chooses the stem of a file's name, but neither its folder nor an extension that is not an image's. */
function fileNameOf({ file, name }: Content, deviceType: DeviceType, taken: readonly ApplianceImage[]): string {
  const given = (file ? memberName(name) : name).split("/").at(-1)!.replace(/\.gz$/i, "");
  const keepsFormat = (formatOfPath(given) ?? "RAW") !== "RAW";
  const extension = { HardDisk: keepsFormat ? extname(given).toLowerCase() : ".vdi", DVD: ".iso", Floppy: ".img" }[
    deviceType
  ];
  const stem = fileNameFor(given.replace(/\.\w+$/, ""));
  return firstFree(stem, extension, (candidate) =>
    taken.some(({ location }) => location.toLowerCase() === candidate.toLowerCase()),
  );
}

/** Suggests names that are free, among the registered machines and those of the appliance. */
class Suggestions {
  readonly contents = new Map<ApplianceImage, Content>();
  private readonly names: Set<string>;
  private readonly folders = new Set<string>();

  constructor(private readonly vbox: VirtualBox) {
    this.names = new Set(vbox.machines.filter(({ accessible }) => accessible).map(({ name }) => name));
  }

  systemFor({ settings, extraData, product, images: described }: DescribedSystem): VirtualSystem {
    const folderOf = (name: string): string =>
      dirname(this.vbox.composeMachineFilename(name, { group: settings.groups[0] }));
    const isTaken = (name: string): boolean =>
      this.names.has(name) || this.folders.has(folderOf(name)) || existsSync(folderOf(name));
    // The number must still fit into a folder's name.
    settings.name = isTaken(settings.name)
      ? firstFree([...settings.name].slice(0, 45).join(""), "", isTaken)
      : settings.name;
    this.names.add(settings.name);
    this.folders.add(folderOf(settings.name));

    const images: ApplianceImage[] = [];
    for (const [id, { content, deviceType }] of described) {
      const location = fileNameOf(content, deviceType, images);
      const image = { id, deviceType, source: content.file?.href ?? "", capacity: content.capacity, location };
      images.push(image);
      this.contents.set(image, content);
    }
    return { settings, extraData, product, images };
  }
}

async function interpret(vbox: VirtualBox, path: string): Promise<Appliance> {
  const home = new Home(vbox.homeFolder, undefined);
  await home.sweep(); // A killed import's folder would have its name suggested no more.
  const source = await Package.open(path);
  const envelope = readEnvelope(parseXml(await source.readDescriptor()));
  const warnings: string[] = [];
  if (await source.companion("cert")) warnings.push("The appliance is signed, but its signature is not checked.");
  const suggestions = new Suggestions(vbox);
  const systems = envelope.systems.map((system) =>
    suggestions.systemFor(readSystem(system, envelope, (line) => warnings.push(line))),
  );
  const { contents } = suggestions;
  for (const { file } of contents.values()) if (file) await partsOf(source, file);
  return {
    path,
    systems,
    warnings,
    importMachines: ({ keepMacs } = {}) =>
      startProgress(`Importing '${path}'`, async (task) => {
        const request = { source, systems, contents, keepMacs: keepMacs ?? ("None" as const) };
        const ids = await importSystems(home, request, task).catch(withContext(path));
        return ids.map((id) => vbox.findMachine(id));
      }),
  };
}

/** Reads an OVF descriptor or an OVA archive, and suggests how to import it. No image is read yet. */
export function readAppliance(vbox: VirtualBox, path: string): Promise<Appliance> {
  return interpret(vbox, resolve(path)).catch(withContext(resolve(path)));
}
