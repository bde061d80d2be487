import { SavedStateError, throwIfCancelled } from "../errors.js";
import { BUILD_UNIT } from "../format/layout.js";
import { cancellable } from "../io/cancellable.js";
import { Output, type ByteSink } from "../io/output.js";
import type { ProgressOptions } from "../progress.js";
import { MAX_BUFFERED_BYTES } from "../read/unit-data.js";
import { blame, callUnit, idOf, withDoneCallbacks } from "../units/callbacks.js";
import { FINAL_PASS, type Unit, type UnitWriter } from "../units/unit.js";
import { ContainerWriter } from "./container-writer.js";
import { ValueWriter } from "./value-writer.js";

/** How a live save shares its thread with the guest. */
export interface LiveSave {
  /** Called often during the live passes. It resolves once the guest has had a turn, such as after `setImmediate`. */
  yieldToGuest(): Promise<unknown> | void;
  /** Stops the guest for the final pass. Resuming it, also after a failure, is up to the caller. */
  pauseGuest(): Promise<unknown> | void;
  /** After so many live passes the guest is paused whatever the votes say. The default is 100. */
  readonly maxPasses?: number;
}

export interface SaveOptions extends ProgressOptions {
  /** Runs live passes first. Without it, the guest must already be paused. */
  live?: LiveSave;
}

const DEFAULT_MAX_PASSES = 100;
const DEFAULT_EXPECTED_BYTES = 4096;
/** How many passes will follow is unknown, so each takes this share of the progress that is left. */
const LIVE_PASS_SHARE = 0.7;

const buildUnit: Unit = {
  name: BUILD_UNIT,
  version: 1,
  save: writeBuildInfo,
  saveLive: writeBuildInfo,
  vote: () => "done",
};

function writeBuildInfo(writer: UnitWriter): void {
  for (const text of ["Build Type", "release", "Writer", "@vm/ssm", "", ""]) writer.string(text);
}

/** One save, from the first prepare callback to the last done callback. */
export class Save {
  private readonly units: readonly Unit[];
  private readonly options: SaveOptions;
  private readonly output: Output;
  private readonly container: ContainerWriter;
  private fraction = 0;

  constructor(units: readonly Unit[], sink: ByteSink, options: SaveOptions) {
    this.units = [buildUnit, ...units];
    this.options = options;
    this.output = new Output(sink, options.signal);
    this.container = new ContainerWriter(this.output, this.units.length, options.live !== undefined);
  }

  /** @param checkUnits - Throws if the registered units are no longer those that this save began with. */
  run(checkUnits: () => void): Promise<void> {
    return withDoneCallbacks("saveDone", async (prepared) => {
      try {
        if (this.options.live) {
          await this.prepare("prepareLive", prepared);
          await this.runLivePasses(this.options.live);
        }
        await this.prepare("prepareSave", prepared);
        checkUnits();
        await this.writePass(
          this.units.filter((unit) => unit.save !== undefined),
          FINAL_PASS,
          1 - this.fraction,
        );
        this.container.finish();
        await this.output.flush();
        this.report(1);
      } finally {
        this.output.abandon();
      }
    });
  }

  private async prepare(callback: "prepareLive" | "prepareSave", prepared: Set<Unit>): Promise<void> {
    for (const unit of this.units) {
      throwIfCancelled(this.options.signal);
      prepared.add(unit);
      await callUnit(unit, () => unit[callback]?.());
    }
  }

  private async runLivePasses(live: LiveSave): Promise<void> {
    const active = new Set(this.units.filter((unit) => unit.saveLive !== undefined || unit.vote !== undefined));
    let again = true;
    for (let pass = 0; again && pass < (live.maxPasses ?? DEFAULT_MAX_PASSES); pass++) {
      const writing = [...active].filter((unit) => unit.saveLive !== undefined);
      await this.writePass(writing, pass, (1 - this.fraction) * LIVE_PASS_SHARE);
      // Whatever is still queued at the vote would lengthen the pause.
      await this.output.flush();
      await this.yieldToGuest();
      again = false;
      for (const unit of active) {
        const vote = await callUnit(unit, () => unit.vote?.(pass));
        if (vote === "again") again = true;
        if (vote === "done") active.delete(unit);
      }
    }
    throwIfCancelled(this.options.signal);
    await live.pauseGuest();
  }

  private async writePass(units: readonly Unit[], pass: number, share: number): Promise<void> {
    const weightOf = (unit: Unit): number => unit.expectedBytes || DEFAULT_EXPECTED_BYTES;
    const total = units.reduce((sum, unit) => sum + weightOf(unit), 0);
    for (const unit of units) await this.writeUnit(unit, pass, (share * weightOf(unit)) / total);
  }

  private async writeUnit(unit: Unit, pass: number, share: number): Promise<void> {
    const start = this.fraction;
    const drain = async (progress = 0): Promise<void> => {
      this.report(start + share * Math.min(progress || 0, 1));
      await this.output.drain();
      if (pass !== FINAL_PASS) await this.yieldToGuest();
    };
    this.container.beginUnit(idOf(unit), unit.version, pass);
    const writer = new ValueWriter(this.container, idOf(unit), pass, drain);
    try {
      await (pass === FINAL_PASS ? unit.save?.(writer) : unit.saveLive?.(writer));
    } catch (thrown) {
      throw thrown === this.output.sinkError ? thrown : blame(unit, thrown);
    }
    if (unit.load && !unit.streamed && writer.length > MAX_BUFFERED_BYTES) {
      const remedy = "Mark the unit as streamed.";
      throw new SavedStateError("SSM_UNIT_TOO_LARGE", "Over 256 MiB could not be loaded", { unit: idOf(unit), remedy });
    }
    writer.end();
    await drain(1);
  }

  private async yieldToGuest(): Promise<void> {
    await cancellable(this.options.live?.yieldToGuest(), this.options.signal);
  }

  private report(fraction: number): void {
    this.fraction = Math.min(1, Math.max(this.fraction, fraction));
    this.options.onProgress?.({ bytes: this.output.offset, fraction: this.fraction });
  }
}
