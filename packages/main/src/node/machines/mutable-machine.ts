import type { DriveSlot, MutableMachine, Snapshot, SnapshotOptions } from "../../api/machine.js";
import type { Medium } from "../../api/medium.js";
import type { Progress } from "../../api/progress.js";
import type { Frozen, MachineSettings, MediumAttachment, StorageBus, StorageController } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { startProgress } from "../progress.js";
import { isSame } from "../../settings/codec.js";
import { completeSettings } from "./complete-settings.js";
import * as drives from "../../settings/drives.js";
import { deleteSnapshot } from "../snapshots/delete.js";
import { restoreSnapshot } from "../snapshots/restore.js";
import { draftSnapshot, takeSnapshot } from "../snapshots/take.js";
import { idOf } from "../store/machine-file.js";
import { isRunning, linkTo } from "./access.js";
import { StoredMachine } from "./machine.js";
import type { MachineReference } from "./reference.js";
import { register } from "./registration.js";
import { saveSettings, type SettingsChange } from "./save-settings.js";
import { adoptSavedState, discardSavedState } from "./saved-state.js";
import type { Turns } from "./turns.js";

const SLOTTED_LISTS = ["networkAdapters", "serialPorts"];

export class SessionMachine extends StoredMachine implements MutableMachine {
  readonly #turns: Turns;
  #before!: Frozen<MachineSettings>;
  #settings!: MachineSettings;

  constructor(reference: MachineReference, turns: Turns) {
    super(reference);
    this.#turns = turns;
    this.discardSettings();
  }

  override get name(): string {
    return this.#settings.name;
  }

  override get settings(): MachineSettings {
    return this.#settings;
  }

  get settingsModified(): boolean {
    return this.reference.draft !== undefined || !isSame(this.#settings, this.#before);
  }

  async saveSettings(): Promise<void> {
    const change = this.completedChange();
    await this.#turns.run(() => saveSettings(this.reference, change), {
      command: "changesettings",
      parameters: change,
    });
    this.discardSettings();
  }

  /** Saves and registers a machine in one step. */
  async register(): Promise<void> {
    await saveSettings(this.reference, this.completedChange(), register);
    this.discardSettings();
  }

  discardSettings(): void {
    const { file } = this.reference;
    this.#before = file.settings;
    this.#settings = refresh(this.#settings, file.copySettings());
  }

  addStorageController(name: string, bus: StorageBus): StorageController {
    return drives.addController(this.#settings, name, bus);
  }

  getStorageControllerByName(name: string): StorageController {
    return drives.findController(this.#settings, name);
  }

  removeStorageController(name: string): void {
    const { storageControllers } = this.#settings;
    storageControllers.splice(storageControllers.indexOf(this.getStorageControllerByName(name)), 1);
  }

  attachDevice(slot: DriveSlot, type: MediumAttachment["type"], medium?: Medium): MediumAttachment {
    return drives.attach(this.#settings, slot, type, medium);
  }

  detachDevice(slot: DriveSlot): void {
    drives.detach(this.#settings, slot);
  }

  mountMedium(slot: DriveSlot, medium?: Medium): void {
    drives.mount(this.#settings, slot, medium);
  }

  takeSnapshot(name: string, options: SnapshotOptions = {}): Progress<Snapshot> {
    return startProgress(`Taking the snapshot '${name}'`, async (task) => {
      const { reference } = this;
      if (this.settingsModified) await this.saveSettings();
      const takeAtRest = async (): Promise<string> => {
        const draft = draftSnapshot(reference.file, name, options);
        task.signal.throwIfAborted();
        await reference.home.withScratch((scratch) => takeSnapshot(reference, draft, scratch));
        return idOf(draft);
      };
      const id = await this.#turns.run(takeAtRest, { command: "takesnapshot", parameters: { ...options, name }, task });
      this.discardSettings();
      return this.findSnapshot(id);
    });
  }

  restoreSnapshot({ id }: Snapshot): Progress {
    return startProgress("Restoring the snapshot", async ({ signal }) => {
      this.refuseIfRunning("delete the current state of");
      await this.#turns.run(() => restoreSnapshot(this.reference, id, signal));
      this.discardSettings();
    });
  }

  deleteSnapshot({ id }: Snapshot): Progress {
    return startProgress("Deleting the snapshot", async (task) => {
      if (this.settingsModified) await this.saveSettings();
      await this.#turns
        .run(() => deleteSnapshot(this.reference, id, task), { command: "deletesnapshot", parameters: { id }, task })
        .finally(() => this.discardSettings());
    });
  }

  saveState(): Progress {
    return startProgress("Saving the state of the machine", (task) =>
      linkTo(this.reference).end("savestate", {}, task),
    );
  }

  async discardSavedState({ keepFile = false }: { keepFile?: boolean } = {}): Promise<void> {
    this.refuseIfRunning("discard the saved state of");
    await this.#turns.run(() => discardSavedState(this.reference, keepFile));
  }

  async adoptSavedState(file: string): Promise<void> {
    this.refuseIfRunning("adopt a saved state for");
    await this.#turns.run(() => adoptSavedState(this.reference, file));
  }

  protected override whileLocked<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#turns.run(work);
  }

  private completedChange(): SettingsChange {
    const after = structuredClone(this.#settings);
    completeSettings(after, this.#before);
    return { before: this.#before, after };
  }

  private refuseIfRunning(action: string): void {
    if (!isRunning(this.reference)) return;
    fail("VBOX_E_INVALID_VM_STATE", `Cannot ${action} the running machine (machine state: ${this.state})`);
  }
}

/** Keeps the objects that a caller may hold, such as a network adapter, and gives them the new values. */
function refresh<Data>(target: Data | undefined, source: Data, name = ""): Data {
  if (!(target instanceof Object && source instanceof Object) || Object.isFrozen(target)) return source;
  // In any other list, the entry at an index may be another thing now, and may be the caller's own object.
  if (Array.isArray(source) && !SLOTTED_LISTS.includes(name)) return isSame(target, source) ? target : source;
  const [old, next] = [target as Record<string, unknown>, source as Record<string, unknown>];
  for (const key of Object.keys(old)) if (!Object.hasOwn(next, key)) Reflect.deleteProperty(old, key);
  for (const key of Object.keys(next))
    old[key] = refresh(Object.hasOwn(old, key) ? old[key] : undefined, next[key], key);
  if (Array.isArray(target) && Array.isArray(source)) target.length = source.length;
  return target;
}
