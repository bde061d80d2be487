import { resolve } from "node:path";
import { clearMacAddresses } from "../../appliance/host-ties.js";
import type { Content } from "../../appliance/read-envelope.js";
import type { ApplianceImage, VirtualSystem } from "../../appliance/types.js";
import { fail } from "../../errors.js";
import { stepOf, type Task } from "../progress.js";
import { completeSettings } from "../machines/complete-settings.js";
import { draftMachine, register } from "../machines/registration.js";
import { addDraft } from "../machines/save-settings.js";
import { announce } from "../media/differencing.js";
import { formatOfPath } from "../media/images.js";
import type { Home } from "../store/home.js";
import type { MachineFile } from "../store/machine-file.js";
import { MediumRecord, type NewRecord } from "../store/medium-record.js";
import { canonicalPath } from "../store/paths.js";
import type { Package } from "./package.js";
import { refuseIfExists, Staging } from "./staging.js";
import { checkManifest, type ImagePlan, unpackImage } from "./unpack.js";

export interface ImportRequest {
  readonly source: Package;
  readonly systems: readonly VirtualSystem[];
  readonly contents: ReadonlyMap<ApplianceImage, Content>;
  readonly keepMacs: "All" | "NAT" | "None";
}

function targetOf({ location, deviceType }: ApplianceImage, folder: string): NewRecord {
  const path = canonicalPath(resolve(folder, location));
  const format = deviceType === "HardDisk" ? formatOfPath(path) : "RAW";
  if (!format) fail("E_INVALIDARG", `The name '${path}' must end in .vdi, .vmdk, .vhd, .qcow2 or .img.`);
  refuseIfExists(path);
  return { id: crypto.randomUUID(), location: path, format };
}

/** A machine's settings file, not yet written, and the images that it needs. Drafting it checks every setting. */
function plan(home: Home, system: VirtualSystem, request: ImportRequest): { file: MachineFile; images: ImagePlan[] } {
  const { baseFolder, settingsFile, extraData } = system;
  const settings = structuredClone(system.settings);
  const { file } = draftMachine(home, { name: settings.name, groups: settings.groups, baseFolder, settingsFile });
  const images: ImagePlan[] = [];
  for (const attachment of settings.storageControllers.flatMap(({ attachments }) => attachments)) {
    if (!attachment.mediumId) continue;
    const image = system.images.find(({ id }) => id === attachment.mediumId);
    if (!image) fail("E_INVALIDARG", `The appliance has no image with the id '${attachment.mediumId}'.`);
    const target = targetOf(image, file.folder);
    attachment.mediumId = MediumRecord.addBase(file, image.deviceType, target).id;
    images.push({ content: request.contents.get(image)!, deviceType: image.deviceType, target });
  }
  clearMacAddresses(settings, request.keepMacs);
  const old = file.settings;
  completeSettings(settings, old);
  file.writeSettings(settings, old);
  for (const [key, value] of Object.entries(extraData)) file.setExtraData(key, value);
  return { file, images };
}

/** All the machines appear with all their images, or nothing does. @returns Their ids. */
export async function importSystems(home: Home, request: ImportRequest, task: Task): Promise<string[]> {
  await home.sweep();
  const plans = request.systems.map((system) => plan(home, system, request));
  const images = plans.flatMap((each) => each.images);
  const locations = images.map(({ target }) => target.location);
  const twice = [...plans.map(({ file }) => file.path), ...locations].find(
    (path, index, all) => all.indexOf(path) < index,
  );
  if (twice) fail("E_INVALIDARG", `Two files of the appliance would both be '${twice}'.`);

  await checkManifest(request.source, stepOf(task, 0, 10));
  const copying: Task = { signal: task.signal, onProgress: (fraction) => task.onProgress(0.1 + 0.9 * fraction) };
  await home.withScratch(async (scratch) => {
    const staging = new Staging(scratch);
    for (const [index, image] of images.entries()) {
      await unpackImage(request.source, image, staging, stepOf(copying, index, images.length));
    }
    task.signal.throwIfAborted();
    await staging.commit(locations, (transaction) => {
      for (const draft of plans) {
        const file = addDraft(transaction, draft.file);
        register(file, transaction);
        for (const record of file.media) announce(transaction, record, true);
      }
    });
  });
  return plans.map(({ file }) => file.id);
}
