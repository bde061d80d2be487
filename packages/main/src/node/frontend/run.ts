import { tmpdir } from "node:os";
import { join } from "node:path";
import type { VirtualBoxEvent } from "../../api/events.js";
import type { GuestProperty, Machine, MachineState, SnapshotOptions } from "../../api/machine.js";
import type { Frozen, MachineSettings } from "../../api/settings.js";
import { fail } from "../../errors.js";
import { checkChangesFit } from "../../settings/changes.js";
import { obstaclesOf } from "../../settings/support.js";
import { WriteLock } from "../machines/access.js";
import { isTransient, storedProperties, storeProperties } from "../machines/guest-properties.js";
import { referenceOf } from "../machines/machine.js";
import type { MachineReference } from "../machines/reference.js";
import { preview, saveSettings } from "../machines/save-settings.js";
import { newStateFile, releaseStateFile } from "../machines/saved-state.js";
import { hardDisksOf } from "../media/differencing.js";
import { resetImage } from "../media/maintenance.js";
import { processMetrics } from "../metrics/groups.js";
import { Sampler, type MetricRequest } from "../metrics/sampler.js";
import { deleteSnapshot } from "../snapshots/delete.js";
import { finishMerges } from "../snapshots/merge.js";
import { draftSnapshot, takeSnapshot } from "../snapshots/take.js";
import type { RunStatus } from "../store/home.js";
import { idOf } from "../store/machine-file.js";
import { storageOf, type RunStorage } from "./drives.js";

/** Less than `sun_path` holds anywhere. */
const MAX_SOCKET_PATH_BYTES = 100;

/** What the run needs of the emulator. */
export interface RunningGuest {
  /** Writes the state to `file`, and calls `whenWritten` before the guest goes on or, after `suspend`, ends. */
  save(file: string, purpose: "checkpoint" | "suspend", whenWritten: () => Promise<void>): Promise<void>;
  /** Closes the images while `change` runs, and then opens those that it gives. */
  changeDisks(change: () => Promise<RunStorage["disks"]>): Promise<void>;
  guestProperties(): readonly GuestProperty[];
}

/** A registered machine as the process that runs it sees it. It has the write lock until `end`. */
export interface MachineRun {
  readonly settings: Frozen<MachineSettings>;
  /** The machine's own over the global. */
  readonly extraData: ReadonlyMap<string, string>;
  readonly guestProperties: readonly GuestProperty[];
  /** The saved state to resume from. */
  readonly stateFile: string | undefined;
  /** Where other processes expect the control socket, once `confirmStart` has been called. */
  readonly controlSocket: string;
  getStorage(): RunStorage;
  setState(state: MachineState): void;
  setVrdePort(port: number | undefined): void;
  publish(event: VirtualBoxEvent): void;
  /** The guest is about to run. Its saved state is used up, and from now on a kill leaves it `Aborted`. */
  confirmStart(state: MachineState): Promise<void>;
  saveState(guest: RunningGuest): Promise<void>;
  /** @returns Its id. */
  takeSnapshot(guest: RunningGuest, name: string, options: SnapshotOptions): Promise<string>;
  deleteSnapshot(
    guest: RunningGuest,
    id: string,
    signal: AbortSignal,
    onProgress: (fraction: number) => void,
  ): Promise<void>;
  /** Makes a session's change to the present settings. `apply` brings the machine in line; if it throws, nothing is saved. */
  changeSettings(
    change: { readonly before: Frozen<MachineSettings>; readonly after: Frozen<MachineSettings> },
    apply: (settings: Frozen<MachineSettings>, storage: RunStorage) => Promise<void>,
  ): Promise<void>;
  /** Keeps those that outlast a run. */
  storeGuestProperties(list: () => readonly GuestProperty[]): Promise<void>;
  serveMetrics(request: object): Promise<unknown>;
  /** Frees the lock. The state is of no account if the guest never ran, or was saved. */
  end(state: "PoweredOff" | "Teleported" | "Aborted"): Promise<void>;
}

/** Locks the machine for this process, and readies its disks. */
export async function beginRun(machine: Machine): Promise<MachineRun> {
  const reference = referenceOf(machine);
  void reference.file;
  const run = new LockedRun(reference, await WriteLock.acquire(reference));
  try {
    await run.prepare();
    return run;
  } catch (error) {
    await run.end("Aborted");
    throw error;
  }
}

class LockedRun implements MachineRun {
  readonly controlSocket: string;
  guestProperties: readonly GuestProperty[] = [];
  private status: RunStatus | undefined;
  private phase: "starting" | "running" | "saved" = "starting";
  private readonly metrics = new Sampler(processMetrics());

  constructor(
    private readonly machine: MachineReference,
    private readonly writeLock: WriteLock,
  ) {
    const name = `vm-${crypto.randomUUID().slice(-12)}.sock`;
    const paths = [machine.home.locks.folder, tmpdir(), "/tmp"].map((folder) => join(folder, name));
    const fitting = paths.find((path) => Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES)!;
    this.controlSocket = process.platform === "win32" ? `\\\\.\\pipe\\${name}` : fitting;
  }

  async prepare(): Promise<void> {
    const { machine } = this;
    const [obstacle] = obstaclesOf(this.settings);
    if (obstacle) fail("VBOX_E_NOT_SUPPORTED", obstacle);
    this.setState(this.stateFile ? "Restoring" : "Starting");
    // Under the lock of the settings: whoever sets one later sees the status, and asks this process.
    this.guestProperties = await machine.edit(storedProperties);
    // A merge that cannot be finished, for lack of room, leaves disks that work.
    await finishMerges(machine).catch(() => undefined);
    if (this.stateFile || this.settings.teleporter.enabled) return;
    this.getStorage();
    for (const disk of hardDisksOf(machine.home, machine.file, machine.file.element))
      if (disk.autoReset) await resetImage(disk);
  }

  get settings(): Frozen<MachineSettings> {
    return this.machine.file.settings;
  }

  get extraData(): ReadonlyMap<string, string> {
    return new Map([...this.machine.home.global.extraData, ...this.machine.file.extraData]);
  }

  get stateFile(): string | undefined {
    const { file } = this.machine;
    return file.stateFileOf(file.element);
  }

  getStorage(): RunStorage {
    return storageOf(this.machine.home, this.machine.file);
  }

  setState(state: MachineState): void {
    if (state === this.status?.state) return;
    this.writeLock.lock.setNote((this.status = { ...this.status, state, sinceMs: Date.now() }));
    this.publish({ type: "OnMachineStateChanged", machineId: this.machine.id, state });
  }

  setVrdePort(vrdePort: number | undefined): void {
    if (vrdePort !== this.status!.vrdePort) this.writeLock.lock.setNote((this.status = { ...this.status!, vrdePort }));
  }

  publish(event: VirtualBoxEvent): void {
    this.machine.home.events.publish(event);
  }

  async confirmStart(state: MachineState): Promise<void> {
    await this.machine.edit((file, transaction) => {
      const stateFile = file.stateFileOf(file.element);
      file.setStateFile(file.element, undefined);
      releaseStateFile(transaction, file, stateFile);
      file.setRestingState("Aborted");
      file.currentStateModified = true;
      // The next start is of the machine that has arrived.
      const { settings } = file;
      if (!stateFile)
        file.writeSettings({ ...settings, teleporter: { ...settings.teleporter, enabled: false } }, settings);
    });
    this.phase = "running";
    this.status = { ...this.status!, socket: this.controlSocket };
    this.setState(state);
  }

  saveState(guest: RunningGuest): Promise<void> {
    return this.machine.home.withScratch(async (scratch) => {
      const stateFile = newStateFile(this.machine.file);
      scratch.add(stateFile);
      await guest.save(stateFile, "suspend", async () => {
        await scratch.commit((transaction) => {
          const file = this.machine.fileIn(transaction);
          file.setStateFile(file.element, stateFile);
          file.setRestingState("Saved");
          storeProperties(file, guest.guestProperties());
        });
        this.phase = "saved";
      });
    });
  }

  takeSnapshot(guest: RunningGuest, name: string, options: SnapshotOptions): Promise<string> {
    const { machine } = this;
    return machine.home.withScratch(async (scratch) => {
      const [draft, stateFile] = [draftSnapshot(machine.file, name, options), newStateFile(machine.file)];
      scratch.add(stateFile);
      await guest.save(stateFile, "checkpoint", async () => {
        await machine.edit((file) => storeProperties(file, guest.guestProperties()));
        await this.withImagesClosed(guest, () => takeSnapshot(machine, draft, scratch, stateFile));
      });
      return idOf(draft);
    });
  }

  deleteSnapshot(
    guest: RunningGuest,
    id: string,
    signal: AbortSignal,
    onProgress: (fraction: number) => void,
  ): Promise<void> {
    return this.withImagesClosed(guest, () => deleteSnapshot(this.machine, id, { signal, onProgress }));
  }

  async changeSettings(...[change, apply]: Parameters<MachineRun["changeSettings"]>): Promise<void> {
    const { home, file } = this.machine;
    const next = preview(file, change);
    checkChangesFit("Running", file.settings, next.settings);
    try {
      await apply(next.settings, storageOf(home, next));
      await saveSettings(this.machine, change);
    } catch (error) {
      await apply(file.settings, storageOf(home, file)).catch(() => undefined);
      throw error;
    }
  }

  storeGuestProperties(list: () => readonly GuestProperty[]): Promise<void> {
    return this.machine.edit((file) => {
      if (this.phase === "running")
        storeProperties(
          file,
          list().filter((property) => !isTransient(property)),
        );
    });
  }

  serveMetrics(request: object): Promise<unknown> {
    return this.metrics.serve(request as MetricRequest);
  }

  async end(state: "PoweredOff" | "Teleported" | "Aborted"): Promise<void> {
    const { machine } = this;
    try {
      if (this.phase === "running") await machine.edit((file) => file.setRestingState(state));
    } finally {
      const resting = machine.home.machineWithId(machine.id)?.restingState ?? "Aborted";
      this.writeLock.lock.setNote(undefined);
      if (this.status) this.publish({ type: "OnMachineStateChanged", machineId: machine.id, state: resting });
      this.writeLock.release();
    }
  }

  /** Whatever becomes of `change`, the guest goes on with the images that the settings name afterwards. */
  private async withImagesClosed(guest: RunningGuest, change: () => Promise<void>): Promise<void> {
    let outcome: Promise<void> | undefined;
    await guest.changeDisks(async () => {
      await (outcome = change()).catch(() => undefined);
      return this.getStorage().disks;
    });
    await outcome;
  }
}
