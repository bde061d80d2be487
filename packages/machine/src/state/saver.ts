import { SavedStateManager, type ByteSink, type LiveSave } from "@vm/ssm";
import type { MachineExit } from "../board.js";
import type { CheckedConfig } from "../config.js";
import { MachineError } from "../errors.js";
import type { MachineHost } from "../host.js";
import type { RunLoop } from "../run/run-loop.js";
import { createDescriptionUnit } from "./description.js";
import type { StateHooks } from "./hooks.js";
import type { MachineState } from "./machine-state.js";
import type { AfterSave, SaveOccasion } from "./occasion.js";
import type { SaveOptions, StateDestination } from "./places.js";
import { settingsToSave } from "./settings.js";

/** What a save needs of the machine's life cycle. */
export interface SavedMachine {
  readonly config: CheckedConfig;
  readonly files: ReadonlyMap<string, Uint8Array>;
  readonly loop: RunLoop;
  pause(): () => void;
  /** No unit could hold a reset or an exit that is waiting: the one is carried out, and the other closes the saver. */
  serveRequest(): void;
  end(exit: MachineExit): void;
}

/** 2 MiB, which take some 20 ms to copy. */
const READY_PAGE_COUNT = 512;
const MAX_PASSES = 30;
const MIN_SHARE = 1 / 256;
const PURPOSES = ["checkpoint", "suspend", "teleport"];

/** Takes a machine through one save at a time. */
export class MachineSaver {
  private readonly state: MachineState;
  private readonly hooks: StateHooks;
  private readonly host: MachineHost;
  private readonly machine: SavedMachine;
  private current: Promise<unknown> | undefined;
  private closed = false;
  /** What the present save has to undo when it is over. */
  private afterSave: AfterSave[] = [];
  private endPause: (() => void) | undefined;

  constructor(state: MachineState, hooks: StateHooks, host: MachineHost, machine: SavedMachine) {
    this.state = state;
    this.hooks = hooks;
    this.host = host;
    this.machine = machine;
  }

  /** Resolves once no save is under way. */
  get finished(): Promise<unknown> {
    return Promise.resolve(this.current);
  }

  /** The machine has ended. A save that is still writing gives up. */
  close(): void {
    this.closed = true;
  }

  async save(place: StateDestination | ByteSink, options: SaveOptions): Promise<void> {
    const { purpose = "checkpoint" } = options;
    if (!PURPOSES.includes(purpose)) throw cannotSave(`The purpose is ${PURPOSES.join(" or ")}, not "${purpose}".`);
    if (this.current) throw cannotSave("Another save or teleport is under way. Wait for it to end.");
    this.refuseIfClosed();
    const destination: StateDestination = "store" in place ? place : { store: (state) => state.save(place) };
    const saving = this.store(destination, { purpose, file: destination.file }, options);
    this.current = saving.catch(() => undefined);
    await saving.finally(() => (this.current = undefined));
  }

  private async store(destination: StateDestination, occasion: SaveOccasion, options: SaveOptions): Promise<void> {
    let saved = false;
    if (occasion.purpose === "suspend") this.endPause = this.machine.pause();
    try {
      await Promise.resolve(); // The caller may be a listener, with the guest's code on the stack.
      await destination.store({ save: (sink) => this.write(sink, occasion, options) });
      saved = true;
    } finally {
      await this.conclude(occasion, saved);
    }
  }

  private async write(sink: ByteSink, occasion: SaveOccasion, { signal, onProgress }: SaveOptions): Promise<void> {
    const { config, files } = this.machine;
    const live = occasion.purpose === "suspend" ? undefined : this.liveSave(occasion);
    const manager = new SavedStateManager();
    manager.register(createDescriptionUnit({ settings: settingsToSave(config, occasion), files }, live !== undefined));
    const units = this.state.units({
      withScreenshot: occasion.purpose !== "teleport",
      readyPageCount: READY_PAGE_COUNT,
      onLivePass: (report) => this.throttle(report),
    });
    for (const unit of units) manager.register(unit);
    if (!live) await this.quiesce(occasion);
    await manager.save(sink, { live, signal, onProgress });
    this.refuseIfClosed();
  }

  private liveSave(occasion: SaveOccasion): LiveSave {
    return {
      maxPasses: MAX_PASSES,
      pauseGuest: () => this.quiesce(occasion),
      yieldToGuest: async () => {
        await new Promise<void>((resolve) => this.host.schedule(resolve, 0));
        this.refuseIfClosed();
      },
    };
  }

  /** Each pass must leave at most half as much as it copied, or the guest gets less of the thread. */
  private throttle({ copiedPages, dirtyPages }: { copiedPages: number; dirtyPages: number }): void {
    const { loop } = this.machine;
    if (dirtyPages > copiedPages / 2) loop.share = Math.max(MIN_SHARE, loop.share / 4);
  }

  private async quiesce(occasion: SaveOccasion): Promise<void> {
    this.endPause ??= this.machine.pause();
    this.machine.serveRequest();
    this.refuseIfClosed();
    for (const hook of this.hooks.beforeSave) {
      const after = await hook(occasion);
      if (after) this.afterSave.unshift(after);
    }
    this.state.capture();
  }

  private async conclude({ purpose }: SaveOccasion, saved: boolean): Promise<void> {
    this.machine.loop.share = 1;
    try {
      for (const after of this.afterSave.splice(0)) await after({ saved });
    } finally {
      const leaves = saved && purpose !== "checkpoint";
      if (leaves) this.machine.end({ reason: purpose === "suspend" ? "saved" : "teleported" });
      else this.endPause?.();
      this.endPause = undefined;
      this.closed ||= leaves;
    }
  }

  private refuseIfClosed(): void {
    if (this.closed) throw cannotSave("The machine has ended.");
  }
}

function cannotSave(message: string): MachineError {
  return new MachineError("MACHINE_CANNOT_SAVE", message);
}
