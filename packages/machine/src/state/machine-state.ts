import { Rtc } from "@vm/devices";
import { defineUnit, SavedStateManager, type ProgressOptions, type SavedStateReader, type Unit } from "@vm/ssm";
import { createRamUnit, createScreenshotUnit, type RamBlock, type RamUnitOptions } from "@vm/ssm/guest";
import type { Board } from "../board.js";
import { extraSettingsOf } from "../features/advanced/extra-data.js";
import type { SeededWorld } from "../host.js";
import type { Scheduler } from "../run/scheduler.js";
import type { StateHooks } from "./hooks.js";
import { watchBlocks } from "./memory-blocks.js";
import { createProcessorUnit } from "./processor-unit.js";
import { restoreDevices, type DeviceStates } from "./restore-devices.js";

declare function structuredClone<Value>(value: Value): Value;

/** The range of a `Date`. */
const MAX_DATE_MS = 8e15;

const clockUnit = defineUnit({
  name: "clock",
  version: 1,
  fields: {
    nowNs: "u53",
    epochMs: { type: "s53", min: -MAX_DATE_MS, max: MAX_DATE_MS },
    xorshift: { type: "u32", min: 1 },
  },
});

/** All of a machine that changes as it runs, as units. */
export class MachineState {
  private readonly board: Board;
  private readonly scheduler: Scheduler;
  private readonly seededWorld: SeededWorld;
  private readonly hooks: StateHooks;
  private readonly listBlocks: () => RamBlock[];
  private blocks: RamBlock[] = [];
  /** The date at which the guest's time was zero, as far as the RTC knows. */
  private epochMs: number;
  /** What a save has captured, or a load has read so far. */
  private held: DeviceStates = { devices: new Map(), processors: [] };

  constructor(board: Board, scheduler: Scheduler, seededWorld: SeededWorld, hooks: StateHooks) {
    this.board = board;
    this.scheduler = scheduler;
    this.seededWorld = seededWorld;
    this.hooks = hooks;
    this.listBlocks = watchBlocks(board.memory);
    this.epochMs = Math.round(board.world.dateMs());
  }

  /** Call it once every block is allocated. */
  watchMemory(): void {
    this.blocks = this.listBlocks();
  }

  /** Fixes what the units will save. The host's input can reach a device while a save waits for its sink. */
  capture(): void {
    this.held = {
      devices: new Map(Array.from(this.board.devices.values(), (device) => [device, structuredClone(device.state)])),
      processors: this.scheduler.cores.map(({ processor }) => processor.getState()),
    };
  }

  units(options: RamUnitOptions & { withScreenshot?: boolean } = {}): Unit[] {
    return [
      this.createClockUnit(),
      createScreenshotUnit(() => (options.withScreenshot ? this.hooks.screenshot() : undefined)),
      ...this.hooks.units,
      ...this.createProcessorUnits(),
      ...this.createDeviceUnits(),
      createRamUnit(this.blocks, options),
    ];
  }

  /** No device gets its state, and so none acts, before the whole stream is found good. */
  async load(reader: SavedStateReader, { signal, onProgress }: ProgressOptions): Promise<void> {
    const manager = new SavedStateManager();
    for (const unit of this.units()) manager.register(unit);
    await manager.load(reader, { signal, onProgress });
    for (const hook of this.hooks.beforeResume) await hook();
    restoreDevices(this.held, this.scheduler.cores);
    const { config } = this.board;
    if (config.clock === "host" && extraSettingsOf(config).warpPercentage === 100) this.catchUpWithDate();
  }

  private createClockUnit(): Unit {
    return clockUnit.bind({
      get: () => ({ nowNs: this.scheduler.now(), epochMs: this.epochMs, xorshift: this.seededWorld.xorshift }),
      set: ({ nowNs, epochMs, xorshift }) => {
        this.scheduler.timebase.set(nowNs);
        this.epochMs = epochMs;
        this.seededWorld.xorshift = xorshift;
      },
    });
  }

  private createProcessorUnits(): Unit[] {
    return this.scheduler.cores.map((_, index) =>
      createProcessorUnit(
        index,
        () => this.held.processors[index],
        (state) => (this.held.processors[index] = state),
      ),
    );
  }

  private createDeviceUnits(): Unit[] {
    return Array.from(this.board.devices, ([name, device]) => ({
      name,
      version: device.unit.version,
      oldestVersion: 1,
      save: (writer) => device.unit.write(writer, this.held.devices.get(device) ?? device.state),
      load: (reader) => void this.held.devices.set(device, device.unit.read(reader)),
    }));
  }

  /** The RTC is moved, not set, so that a guest that keeps it on local time finds it so. */
  private catchUpWithDate(): void {
    const missedMs = Math.round(this.board.world.dateMs() - this.scheduler.now() / 1e6) - this.epochMs;
    this.epochMs += missedMs;
    for (const device of this.board.devices.values()) if (device instanceof Rtc) device.skip(missedMs);
  }
}
