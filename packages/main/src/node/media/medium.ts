import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { EncryptionChange, Medium, MediumFormat, MediumInfo, MediumType, NewMedium } from "../../api/medium.js";
import type { Progress } from "../../api/progress.js";
import type { DeviceType } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { startProgress, type Task } from "../progress.js";
import { textOf } from "../../settings/codec.js";
import { checkValue } from "../../settings/scalars.js";
import type { Home } from "../store/home.js";
import { idOf } from "../store/machine-file.js";
import { mediumType, type MediumRecord } from "../store/medium-record.js";
import { canonicalPath } from "../store/paths.js";
import type { Registry } from "../store/registry.js";
import { announce, registerChildren, reread } from "./differencing.js";
import * as images from "./images.js";
import { inspect } from "./inspect.js";
import * as maintenance from "./maintenance.js";
import { cloneMedium, planImage, wholeSectors } from "./registration.js";

const description = textOf("Description");

export class RegisteredMedium implements Medium {
  readonly id: string;
  readonly deviceType: DeviceType;
  readonly format: MediumFormat;
  readonly #home: Home;
  #record: MediumRecord;

  constructor(home: Home, record: MediumRecord) {
    ({ id: this.id, deviceType: this.deviceType, format: this.format } = record);
    [this.#home, this.#record] = [home, record];
  }

  /** As it is now. Once it is closed, as it last was. */
  private get record(): MediumRecord {
    const home = this.#home;
    return (this.#record = home.findMedium(this.id, home.fileAt(this.#record.file.path)) ?? this.#record);
  }

  get name(): string {
    return basename(this.location);
  }

  get location(): string {
    return this.record.location;
  }

  get type(): MediumType {
    return this.record.type;
  }

  get description(): string {
    return description.read(this.record.element);
  }

  get autoReset(): boolean {
    return this.record.autoReset;
  }

  get properties(): Readonly<Record<string, string>> {
    return this.record.properties;
  }

  get parent(): Medium | undefined {
    const { parent } = this.record;
    return parent && this.wrap(parent);
  }

  get children(): Medium[] {
    return this.record.children.map((child) => this.wrap(child));
  }

  get base(): Medium {
    return this.wrap(this.record.base);
  }

  get machineIds(): string[] {
    return this.#home.usersOf(this.id).map(({ id }) => id);
  }

  getSnapshotIds(machineId: string): string[] {
    const file = this.#home.machineWithId(machineId);
    const moments = file?.moments.filter((moment) =>
      file.attachmentsOf(moment).some(({ mediumId }) => mediumId === this.id),
    );
    return moments?.map(idOf) ?? [];
  }

  refreshState(): Promise<MediumInfo> {
    return inspect(this.#home, this.record);
  }

  update(changes: { type?: MediumType; description?: string; autoReset?: boolean }): Promise<void> {
    return this.edit((record, registry) => {
      const { type = record.type, autoReset = record.autoReset } = changes;
      if (type !== record.type) changeType(registry, record, type);
      if (autoReset && !record.parent) fail("VBOX_E_NOT_SUPPORTED", `Medium '${record.location}' is not differencing`);
      record.element.set("autoReset", autoReset ? "true" : undefined);
      if (changes.description !== undefined) description.write(record.element, changes.description);
    });
  }

  setProperty(name: string, value: string): Promise<void> {
    return this.edit((record) => record.setProperty(name, value));
  }

  setLocation(location: string): Promise<void> {
    return this.edit((record, registry) => {
      const path = canonicalPath(location);
      if (!existsSync(path)) fail("VBOX_E_FILE_ERROR", `Could not find file for the medium '${path}'`);
      if ((registry.findMedium(path) ?? record).id !== record.id)
        fail("VBOX_E_OBJECT_IN_USE", `'${path}' is another medium.`);
      record.location = path;
    });
  }

  moveTo(location: string): Progress {
    return this.start("Moving", (record) => maintenance.moveImage(this.#home, record, location));
  }

  cloneTo(target: NewMedium): Progress<Medium> {
    return this.start("Cloning", async (record, task) =>
      this.wrap(await cloneMedium(this.#home, record, target, task)),
    );
  }

  copyInto(target: Medium): Progress {
    return this.start("Copying", (record, task) =>
      maintenance.copyContents(record, this.#home.medium(target.id), task),
    );
  }

  createDiffStorage(target: Pick<NewMedium, "location" | "format">): Progress<Medium> {
    return this.start("Differencing", (parent) =>
      this.#home.withScratch(async (scratch) => {
        const child = { ...planImage(this.#home, target, images.childFormatOf(parent)), parent };
        if (this.deviceType !== "HardDisk") fail("VBOX_E_NOT_SUPPORTED", "Only hard disks have differencing images.");
        for (const machineId of this.machineIds) {
          if (this.getSnapshotIds(machineId)[0] !== machineId) continue;
          fail(
            "VBOX_E_INVALID_OBJECT_STATE",
            `The machine {${machineId}} writes to '${parent.location}'. Detach it first.`,
          );
        }
        await images.createChildImage(parent, child);
        scratch.add(child.location);
        await scratch.commit((transaction) => registerChildren(transaction, [child]));
        return this.wrap(reread(this.#home, { id: child.id, file: parent.file }));
      }),
    );
  }

  resize(logicalSize: number): Progress {
    return this.start("Resizing", async (record, task) => {
      const { files, resizeDisk } = await images.diskLibrary();
      await resizeDisk(files, record.location, {
        ...images.accessTo(record),
        ...task,
        size: wholeSectors(logicalSize),
      });
    });
  }

  compact(): Progress {
    return this.start("Compacting", async (record, task) => {
      const { files, compactDisk } = await images.diskLibrary();
      await compactDisk(files, record.location, { ...images.accessTo(record), ...task });
    });
  }

  mergeOverlays(): Progress {
    return this.start("Merging into", async (record, task) => {
      maintenance.refuseIfParent(record, "merge into");
      const { files, mergeOverlays } = await images.diskLibrary();
      await mergeOverlays(files, record.location, { ...images.accessTo(record), ...task });
    });
  }

  reset(): Progress {
    return this.start("Resetting", maintenance.resetImage);
  }

  changeEncryption(options: EncryptionChange): Progress {
    return this.start("Encrypting", ({ base }, task) => maintenance.changeEncryption(this.#home, base, options, task));
  }

  getEncryptionSettings(): { cipher: string; passwordId: string } | undefined {
    const { key } = images.accessTo(this.record);
    const cipher = key && /AES-[\w-]+/.exec(Buffer.from(key.store, "base64").toString("latin1"))?.[0];
    return key && { cipher: cipher ?? "", passwordId: key.id };
  }

  async checkEncryptionPassword(password: string): Promise<void> {
    await this.start("Checking the password of", ({ base }) =>
      images.withDisk(base, (disk) =>
        disk.key ? disk.unlock(password) : fail("VBOX_E_NOT_SUPPORTED", "The image is not configured for encryption"),
      ),
    );
  }

  close(): Promise<void> {
    return this.unregister([]);
  }

  deleteStorage(): Progress {
    return this.start("Deleting", async (record) => {
      refuseIfNeeded(this.#home, record);
      await this.unregister(this.deviceType === "HardDisk" ? await images.filesOf(record) : [record.location]);
    });
  }

  private unregister(files: readonly string[]): Promise<void> {
    return this.#home.transact((transaction) => {
      const record = reread(transaction, this.#record);
      refuseIfNeeded(transaction, record);
      for (const each of maintenance.recordsOf(transaction, record)) each.remove();
      transaction.remove(...files);
      announce(transaction, record, false);
    });
  }

  private edit(change: (record: MediumRecord, registry: Registry) => void): Promise<void> {
    return this.#home.transact((transaction) => {
      for (const record of maintenance.recordsOf(transaction, reread(transaction, this.#record)))
        change(record, transaction);
    });
  }

  private start<Result>(verb: string, work: (record: MediumRecord, task: Task) => Promise<Result>): Progress<Result> {
    return startProgress(`${verb} medium '${this.location}'`, async (task) =>
      work(reread(this.#home, this.#record), task),
    );
  }

  private wrap(record: MediumRecord): Medium {
    return new RegisteredMedium(this.#home, record);
  }
}

function refuseIfNeeded(registry: Registry, record: MediumRecord): void {
  maintenance.refuseIfParent(record, "close");
  const users = registry.usersOf(record.id).map(({ name }) => `'${name}'`);
  if (users.length === 0) return;
  const reason = `it is still attached to ${users.length} virtual machines: ${users.join(", ")}`;
  fail("VBOX_E_OBJECT_IN_USE", `Medium '${record.location}' cannot be closed because ${reason}`);
}

function changeType(registry: Registry, record: MediumRecord, type: MediumType): void {
  checkValue(mediumType, type, "type");
  const refuse = (reason: string): never =>
    fail("VBOX_E_INVALID_OBJECT_STATE", `Cannot change the type of medium '${record.location}' because ${reason}`);
  if (record.deviceType === "DVD") refuse("a DVD is always read-only");
  if (record.deviceType === "Floppy" && !/^(Writethrough|Readonly)$/.test(type))
    refuse("a floppy is Writethrough or Readonly");
  if (record.parent) refuse("it is a differencing medium");
  if (registry.usersOf(record.id).length > 0) refuse("it is attached to a virtual machine");
  if (record.children.length > 0 && /^(Writethrough|Shareable|Readonly)$/.test(type)) refuse("it has child media");
  record.element.set("type", type);
}
