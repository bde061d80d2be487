import { basename, join, resolve } from "node:path";
import type * as api from "../../api/machine.js";
import type { Medium } from "../../api/medium.js";
import type { Progress } from "../../api/progress.js";
import type { Frozen, MachineSettings } from "../../api/settings.js";
import { toVirtualBoxError, type VirtualBoxError } from "../../errors.js";
import { startProgress } from "../progress.js";
import { warningsOf } from "../../settings/support.js";
import type { XmlElement } from "../../xml/element.js";
import { RegisteredMedium } from "../media/medium.js";
import { finishMerges } from "../snapshots/merge.js";
import { MachineSnapshot } from "../snapshots/snapshot.js";
import type { RunStatus } from "../store/home.js";
import { canonicalPath } from "../store/paths.js";
import { WriteLock } from "./access.js";
import { cloneMachine, planClone } from "./clone.js";
import { changeProperty, enumerateProperties } from "./guest-properties.js";
import { launch } from "./launch.js";
import { relocate } from "./placement.js";
import type { MachineReference } from "./reference.js";
import { unregister } from "./registration.js";

const references = new WeakMap<api.Machine, MachineReference>();

export const referenceOf = (machine: api.Machine): MachineReference => references.get(machine)!;

export class StoredMachine implements api.Machine {
  readonly id: string;

  constructor(reference: MachineReference) {
    references.set(this, reference);
    this.id = reference.id;
  }

  protected get reference(): MachineReference {
    return referenceOf(this);
  }

  private get status(): RunStatus | undefined {
    return this.reference.home.holderOf(this.id)?.status;
  }

  get settingsFilePath(): string {
    return this.accessible ? this.reference.file.path : this.reference.path;
  }

  get accessible(): boolean {
    return this.accessError === undefined;
  }

  get accessError(): VirtualBoxError | undefined {
    try {
      return void this.reference.file;
    } catch (error) {
      return toVirtualBoxError(error);
    }
  }

  get name(): string {
    return this.reference.file.name;
  }

  get settings(): Frozen<MachineSettings> {
    return this.reference.file.settings;
  }

  get snapshotFolder(): string {
    return this.reference.file.snapshotFolder;
  }

  get logFolder(): string {
    return this.reference.file.logFolder;
  }

  /** The file is read again if the machine has begun to run meanwhile: until its end, it says `Aborted`. */
  get state(): api.MachineState {
    const state = this.status?.state ?? this.reference.file.restingState;
    return state === "Aborted" ? (this.status?.state ?? this.reference.file.restingState) : state;
  }

  get lastStateChange(): Date {
    return new Date(
      this.status?.sinceMs ?? (Date.parse(this.reference.file.element.get("lastStateChange") ?? "") || 0),
    );
  }

  get stateFilePath(): string {
    const { file } = this.reference;
    return file.stateFileOf(file.element) ?? "";
  }

  get sessionState(): api.SessionState {
    return this.sessionPid === 0 ? "Unlocked" : "Locked";
  }

  get sessionName(): string {
    return this.status ? "headless" : "";
  }

  get sessionPid(): number {
    return this.reference.home.holderOf(this.id)?.pid ?? 0;
  }

  get vrdePort(): number | undefined {
    return this.status?.vrdePort;
  }

  get rootSnapshot(): api.Snapshot | undefined {
    return this.wrapSnapshot(this.reference.file.snapshots[0]);
  }

  get currentSnapshot(): api.Snapshot | undefined {
    return this.wrapSnapshot(this.reference.file.currentSnapshot);
  }

  get snapshotCount(): number {
    return this.reference.file.snapshots.length;
  }

  get currentStateModified(): boolean {
    return this.snapshotCount > 0 && this.reference.file.currentStateModified;
  }

  findSnapshot(nameOrId: string): api.Snapshot {
    return new MachineSnapshot(this.reference, this.reference.file.findSnapshot(nameOrId));
  }

  getMedium({ mediumId }: { mediumId: string }): Medium | undefined {
    const { home, file } = this.reference;
    const record = mediumId ? home.findMedium(mediumId, file) : undefined;
    return record && new RegisteredMedium(home, record);
  }

  getWarnings(): string[] {
    return warningsOf(this.settings);
  }

  getExtraDataKeys(): string[] {
    return [...this.reference.file.extraData.keys()].sort();
  }

  getExtraData(key: string): string {
    return this.reference.file.extraData.get(key) ?? "";
  }

  async setExtraData(key: string, value: string): Promise<void> {
    if (this.reference.draft) return this.reference.draft.setExtraData(key, value);
    await this.reference.edit((file, transaction) => {
      file.setExtraData(key, value);
      transaction.publish({ type: "OnExtraDataChanged", machineId: this.id, key, value });
    });
  }

  async lockMachine(type: "Write" | "Shared", options: { waitMs?: number } = {}): Promise<api.Session> {
    // A session's machine extends this class, so its module can only be loaded after this one.
    const { openSession } = await import("./session.js");
    return openSession(this.reference, type, options.waitMs);
  }

  launchVMProcess({ environment = {} }: { environment?: Readonly<Record<string, string | undefined>> } = {}): Progress {
    return startProgress("Starting the machine", ({ signal }) => launch(this.reference, environment, signal));
  }

  cloneTo(options: api.CloneOptions): Progress<api.Machine> {
    return startProgress("Cloning the machine", async (task) => {
      const { reference } = this;
      const clone = async (): Promise<api.Machine> => new StoredMachine(await cloneMachine(reference, options, task));
      const isOfSnapshots = planClone(reference.file, options).present !== reference.file.element;
      return isOfSnapshots && this.status ? clone() : this.withDisksAtRest(clone);
    });
  }

  moveTo(baseFolder: string): Progress {
    return startProgress("Moving the machine", () =>
      this.whileLocked(() =>
        this.reference.edit((file, transaction) => {
          relocate(
            transaction,
            file,
            canonicalPath(join(resolve(baseFolder), basename(file.folder), basename(file.path))),
          );
          transaction.publish({ type: "OnMachineDataChanged", machineId: this.id });
        }),
      ),
    );
  }

  unregister({ deleteFiles = false }: { deleteFiles?: boolean } = {}): Progress {
    return startProgress("Unregistering the machine", () =>
      this.whileLocked(async () => {
        // A merge that cannot be finished is no reason to keep a machine.
        if (this.accessible) await finishMerges(this.reference).catch(() => undefined);
        await unregister(this.reference, deleteFiles);
      }),
    );
  }

  async getGuestProperty(name: string): Promise<api.GuestProperty | undefined> {
    return (await this.enumerateGuestProperties(name)).find((property) => property.name === name);
  }

  enumerateGuestProperties(patterns = ""): Promise<api.GuestProperty[]> {
    return enumerateProperties(this.reference, patterns);
  }

  setGuestProperty(name: string, value: string, flags?: string): Promise<void> {
    return changeProperty(this.reference, name, value, flags);
  }

  deleteGuestProperty(name: string): Promise<void> {
    return changeProperty(this.reference, name);
  }

  /** Fails while the machine runs. */
  protected async whileLocked<Result>(work: () => Promise<Result>): Promise<Result> {
    return (await WriteLock.acquire(this.reference)).releaseAfter(work);
  }

  protected withDisksAtRest<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.whileLocked(() => finishMerges(this.reference).then(work));
  }

  private wrapSnapshot(element: XmlElement | undefined): api.Snapshot | undefined {
    return element && new MachineSnapshot(this.reference, element);
  }
}
