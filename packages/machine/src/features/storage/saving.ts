import { matchesFingerprint, takeFingerprint } from "@vm/disk";
import { defineUnit, type StateOf } from "@vm/ssm";
import type { SaveOccasion, StateOrigin } from "../../state/occasion.js";
import type { FeatureContext } from "../feature.js";
import type { DriveChanger } from "./changer.js";
import { DriveImage, type ImageHost } from "./drive-image.js";
import type { Drive } from "./drive.js";
import { driveName, refuse, type PlacedDisk } from "./settings.js";

const IMAGE_FIELDS = {
  /** Relative to the state's folder if it is in there, else empty. */
  path: { type: "string", maxLength: 4096 },
  /** For messages. */
  name: { type: "string", maxLength: 4096 },
  layer: { type: "u32", max: 999_999_998 },
  fingerprint: "string",
} as const;

const imagesUnit = defineUnit({
  name: "disk-images",
  version: 1,
  fields: {
    images: { type: "list", of: { type: "optional", of: { type: "struct", fields: IMAGE_FIELDS } }, maxLength: 20 },
  },
});

type SavedImage = StateOf<typeof imagesUnit>["images"][number];

interface Storage {
  readonly host: ImageHost;
  readonly drives: readonly Drive[];
  readonly changer: DriveChanger;
}

/** A state holds no disk contents, only what is needed to find each image and to know that it has not changed. */
export function addSaving(context: FeatureContext, { host, drives, changer }: Storage, origin?: StateOrigin): void {
  let images: SavedImage[] = [];
  context.addUnit(imagesUnit.bind({ get: () => ({ images }), set: (state) => void (images = state.images) }));
  context.onResume(async () => {
    // Nothing is written until every disk has been found unchanged.
    for (const [index, drive] of drives.entries()) {
      if (drive.config.managed) continue;
      drive.image = await findImage(host, drive.config, images[index], origin!);
      await verifyImage(drive.image, images[index]);
    }
    for (const [index, drive] of drives.entries()) {
      if (drive.config.managed) await openManagedImage(context, host, drive, images[index]);
      else if (drive.image) await reopenImage(drive.image, origin!);
    }
  });
  context.onSave((occasion) =>
    changer.inTurn(async () => {
      const releases = await Promise.all(drives.map(({ port }) => port.hold()));
      const goOn = async (): Promise<void> => {
        try {
          for (const { image } of drives) if (image && !image.disk) await image.open(image.layer, image.config.access);
        } finally {
          for (const release of releases) release();
        }
      };
      try {
        images = await leaveImages(host, drives, occasion);
      } catch (error) {
        await goOn();
        throw error;
      }
      return ({ saved }) => (saved && occasion.purpose !== "checkpoint" ? undefined : goOn());
    }),
  );
}

/** Describes the images, and sees to it that they stay so. */
async function leaveImages(host: ImageHost, drives: readonly Drive[], occasion: SaveOccasion): Promise<SavedImage[]> {
  const described: SavedImage[] = [];
  for (const { image } of drives) described.push(image && (await describeImage(host, image, occasion)));
  for (const { image } of drives) {
    // The target may be on this host, and then needs the locks.
    if (occasion.purpose === "teleport") await image?.close();
    if (occasion.purpose === "checkpoint" && isWritable(image) && !image.config.managed) await image.freeze();
  }
  return described;
}

async function openManagedImage(
  { pc }: FeatureContext,
  host: ImageHost,
  drive: Drive,
  saved: SavedImage,
): Promise<void> {
  drive.image = await DriveImage.openFor(host, drive.config);
  if (!drive.controller || saved?.name === (drive.image && nameOf(drive.image.path))) return;
  // The controller has yet to get its state.
  pc.clock.createTimer(() => drive.controller?.noteMediumChange(drive.config.unit)).arm(pc.clock.now());
}

const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
const isWritable = (image: DriveImage | undefined): image is DriveImage => image?.disk?.readOnly === false;

async function folderOfState({ files }: ImageHost, file: string | undefined): Promise<string | undefined> {
  return file && (await files.realPath(file)).replace(/[^/]*$/, "");
}

async function describeImage(host: ImageHost, image: DriveImage, occasion: SaveOccasion): Promise<SavedImage> {
  const { path, layer, config } = image;
  if (config.access === "temporary") {
    refuse(`The machine cannot be saved, because its writes to "${path}" are temporary. Give that disk write access.`);
  }
  const folder = await folderOfState(host, occasion.file);
  // A teleport should not wait for a disk to be read, and one that is being written has to be the same file anyway.
  const quick = occasion.purpose === "teleport" ? isWritable(image) : config.managed;
  return {
    path: folder && path.startsWith(folder) ? path.slice(folder.length) : "",
    name: nameOf(path),
    layer,
    fingerprint: await takeFingerprint(image.disk!, { quick }),
  };
}

/** The user's path, or else the state's own, if that stays within the state's folder. */
async function findImage(
  host: ImageHost,
  config: PlacedDisk,
  saved: SavedImage,
  origin: StateOrigin,
): Promise<DriveImage | undefined> {
  if (!saved) {
    if (config.file) refuse(`The saved machine's drive ${driveName(config)} is empty. Leave "${config.file}" out.`);
    return undefined;
  }
  const folder = await folderOfState(host, origin.file);
  const named = config.file ?? (folder && saved.path && folder + saved.path);
  const path = named && (await host.files.realPath(named));
  if (!path || (!config.file && !path.startsWith(folder!))) {
    const what = `The ${config.type} ${JSON.stringify(saved.name)} at ${driveName(config)}`;
    refuse(`${what} is not in the saved state's folder. Name it again, as when the machine was started.`);
  }
  return new DriveImage(host, config, path);
}

async function verifyImage(image: DriveImage | undefined, saved: SavedImage): Promise<void> {
  if (!image || !saved) return;
  await image.open(saved.layer, "read");
  if (await matchesFingerprint(image.disk!, saved.fingerprint)) return;
  const problem = `The disk "${image.disk!.path}" has changed since the machine was saved, and resuming would corrupt it.`;
  refuse(`${problem} Put the old image back, or start afresh without the saved state.`);
}

async function reopenImage(image: DriveImage, origin: StateOrigin): Promise<void> {
  const { access } = image.config;
  if (access === "read") return;
  const mustStay = origin.purpose === "restore" || image.layer < (await image.latestLayer());
  if (access === "write" && mustStay) await image.freeze();
  else await image.open(image.layer, access);
}
