import type { Medium, MediumInfo, MediumType, MediumVariant, NewMedium, Progress } from "@vm/main";
import { fail } from "../errors.js";
import { defineInterface, readOnly, type Row } from "./notation.js";
import { MediumObject } from "./objects.js";
import { Task } from "./progress.js";

/** Gives a medium from `createMedium` its storage. */
function create(target: MediumObject, variants: string[], make: (plan: NewMedium) => Progress<Medium>): Task {
  const { location, format } = target.content;
  if (target.isCreated) fail("VBOX_E_INVALID_OBJECT_STATE", `Storage for the medium '${location}' is already created`);
  const variant = variants.find((name) => name !== "Standard" && name !== "Diff") as MediumVariant | undefined;
  return Task.of(make({ location, format, variant }), (medium) => (target.content = medium));
}

function cloneTo({ medium }: MediumObject, target: MediumObject, variants: string[], parent?: MediumObject): Task {
  if (parent) fail("E_NOTIMPL", "Cloning onto a parent is not implemented.");
  return target.isCreated
    ? Task.of(medium.copyInto(target.medium))
    : create(target, variants, (plan) => medium.cloneTo(plan));
}

const info =
  (name: keyof MediumInfo): Row<MediumObject> =>
  async ({ medium }: MediumObject) =>
    (await medium.refreshState())[name];
const stateOf = async (object: MediumObject): Promise<string> =>
  object.isCreated ? (await object.medium.refreshState()).state : "NotCreated";

export const medium = defineInterface<MediumObject>(
  "IMedium",
  readOnly((object) => object.medium, "id: string, name: string, format: string, machineIds: string[]"),
  {
    "deviceType: DeviceType": ({ content }) => content.deviceType,
    "location: string": {
      get: ({ content }) => content.location,
      set: (object, path: string) => object.medium.setLocation(path),
    },
    "description: string": {
      get: (object) => object.medium.description,
      set: (object, description: string) => object.medium.update({ description }),
    },
    "type: MediumType": {
      get: (object) => object.medium.type,
      set: (object, type: MediumType) => object.medium.update({ type }),
    },
    "autoReset: boolean": {
      get: (object) => object.medium.autoReset,
      set: (object, autoReset: boolean) => object.medium.update({ autoReset }),
    },
    "hostDrive: boolean": () => false,
    "parent: IMedium": (object) => MediumObject.of(object.vbox, object.medium.parent),
    "base: IMedium": (object) => MediumObject.of(object.vbox, object.medium.base),
    "children: IMedium[]": (object) => object.medium.children.map((child) => MediumObject.of(object.vbox, child)),
    "state: MediumState": stateOf,
    "refreshState(): MediumState": stateOf,
    "size: long": info("size"),
    "logicalSize: long": info("logicalSize"),
    "lastAccessError: string": info("lastAccessError"),
    "variant: MediumVariant[]": async (object) => [
      (await object.medium.refreshState()).variant,
      ...(object.medium.parent ? ["Diff"] : []),
    ],
    "getSnapshotIds(machineId: string): string[]": (object, id: string) => object.medium.getSnapshotIds(id),
    "getProperty(name: string): string": (object, name: string) => {
      const { properties } = object.medium;
      return Object.hasOwn(properties, name)
        ? properties[name]
        : fail("VBOX_E_OBJECT_NOT_FOUND", `Property '${name}' does not exist`);
    },
    "setProperty(name: string, value: string)": (object, name: string, value: string) =>
      object.medium.setProperty(name, value),

    "createBaseStorage(logicalSize: long, variant: MediumVariant[]): IProgress": (
      object,
      size: bigint,
      variants: string[],
    ) =>
      create(object, variants, (plan) =>
        object.vbox.createMedium({ ...plan, logicalSize: Number(size), deviceType: object.content.deviceType }),
      ),
    "createDiffStorage(target: IMedium, variant: MediumVariant[]): IProgress": (object, target: MediumObject) =>
      create(target, [], (plan) => object.medium.createDiffStorage(plan)),
    "cloneTo(target: IMedium, variant: MediumVariant[], parent: IMedium?): IProgress": cloneTo,
    "cloneToBase(target: IMedium, variant: MediumVariant[]): IProgress": cloneTo,
    "moveTo(location: string): IProgress": (object, location: string) => Task.of(object.medium.moveTo(location)),
    "resize(logicalSize: long): IProgress": (object, size: bigint) => Task.of(object.medium.resize(Number(size))),
    "compact(): IProgress": (object) => Task.of(object.medium.compact()),
    "reset(): IProgress": (object) => Task.of(object.medium.reset()),
    "deleteStorage(): IProgress": (object) => Task.of(object.medium.deleteStorage()),
    "close()": (object) => (object.isCreated ? object.medium.close() : undefined),

    "changeEncryption(currentPassword: string, cipher: string, newPassword: string, newPasswordId: string): IProgress":
      (object, ...texts: string[]) => {
        const [currentPassword, cipher, newPassword, newPasswordId] = texts.map((text) => text || undefined);
        return Task.of(object.medium.changeEncryption({ currentPassword, cipher, newPassword, newPasswordId }));
      },
    "getEncryptionSettings(): (cipher: string, returnval: string)": (object) => {
      const settings =
        object.medium.getEncryptionSettings() ?? fail("VBOX_E_NOT_SUPPORTED", "The medium is not encrypted.");
      return { cipher: settings.cipher, returnval: settings.passwordId };
    },
    "checkEncryptionPassword(password: string)": (object, password: string) =>
      object.medium.checkEncryptionPassword(password),
  },
);
