import { createGuestErrorLog, GuestMemory, PortBus } from "@vm/pdm";
import type { Engine, EngineHost, Processor } from "@vm/pdm";
import type { ByteSink, SavedStateReader } from "@vm/ssm";
import type { Board, MachineExit } from "./board.js";
import type { Boot } from "./boot.js";
import type { CheckedConfig } from "./config.js";
import { MachineError } from "./errors.js";
import { extraSettingsOf } from "./features/advanced/extra-data.js";
import type { Install } from "./features/feature.js";
import { SeededWorld, type MachineHost } from "./host.js";
import type { MachineBasics, SerialPort } from "./machine.js";
import { installParts, type Parts } from "./parts/index.js";
import type { Core } from "./run/core.js";
import { ExecutionTimebase } from "./run/execution-timebase.js";
import { RunLoop } from "./run/run-loop.js";
import { Scheduler } from "./run/scheduler.js";
import { HostTimebase, VirtualTimebase, type Timebase } from "./run/timebase.js";
import { StateHooks } from "./state/hooks.js";
import { MachineState } from "./state/machine-state.js";
import type { ResumeOptions, SaveOptions, StateDestination } from "./state/places.js";
import { MachineSaver } from "./state/saver.js";
import { TripleFaults } from "./triple-faults.js";

/** Room beside the RAM for ROMs and frame buffers. It costs nothing until it is used. */
const DEVICE_MEMORY_MIB = 256;

/** The life cycle of a PC. */
export class PcMachine implements MachineBasics {
  readonly serial: SerialPort;
  readonly memory: GuestMemory;
  readonly processors: readonly Processor[];
  readonly parts: Parts;
  private readonly stateHooks = new StateHooks();
  /** What `readFile` gave while the machine was built, by name. */
  readonly files = new Map<string, Uint8Array>();
  private readonly state: MachineState;
  private readonly saver: MachineSaver;
  private readonly boot: Boot;
  private readonly engine: Engine;
  private readonly scheduler: Scheduler;
  private readonly loop: RunLoop;
  private readonly tripleFaults: TripleFaults;
  private readonly serialListeners = new Set<(bytes: Uint8Array) => void>();
  private readonly pauses = new Set<object>();
  private readonly pauseListeners: ((isPaused: boolean) => void)[] = [];
  private readonly releases: (() => void | Promise<void>)[] = [];
  private outcome: Promise<MachineExit> | undefined;
  private settle: { resolve(exit: MachineExit): void; reject(error: unknown): void } | undefined;
  /** What the guest or the host has asked for, to be done when the round ends. */
  private request: MachineExit | "reset" | undefined;
  private ended = false;

  constructor(config: CheckedConfig, host: MachineHost, boot: Boot, createEngine: (host: EngineHost) => Engine) {
    const deterministic = config.clock === "virtual";
    const report = (message: string): void => host.report(message);
    this.boot = boot;
    this.memory = allocateMemory(config.memory);
    this.tripleFaults = new TripleFaults(report);
    const { timebase, tscClock } = this.chooseClocks(config, host);
    this.scheduler = new Scheduler(timebase, {
      selectProcessor: (index) => (this.parts.pc.apicBus.activeProcessor = index),
      tripleFault: (core) => this.handleTripleFault(core),
      wake: () => this.loop.wake(),
    });
    this.loop = new RunLoop(this.scheduler, host, {
      betweenRounds: () => this.serveRequest(),
      afterSlice: () => this.parts.serial.flush(),
      fail: (error) => this.fail(error),
    });
    const seededWorld = new SeededWorld();
    const board: Board = {
      config,
      memory: this.memory,
      ports: new PortBus(),
      clock: this.scheduler,
      log: createGuestErrorLog(report),
      world: deterministic ? seededWorld : host,
      devices: new Map(),
      isaDevices: [],
      acpiTables: [],
      requestReset: () => this.ask(config.reboot ? "reset" : { reason: "reset" }),
      requestExit: (exit) => this.ask(exit),
    };
    const clock = tscClock ?? this.scheduler;
    this.engine = createEngine({ memory: this.memory, ports: board.ports, clock, deterministic });
    this.parts = installParts(board, this.engine, this.scheduler);
    this.processors = this.scheduler.cores.map(({ processor }) => processor);
    this.serial = this.connectSerial();
    this.state = new MachineState(this.parts.pc, this.scheduler, seededWorld, this.stateHooks);
    this.saver = new MachineSaver(this.state, this.stateHooks, host, {
      config,
      files: this.files,
      loop: this.loop,
      pause: () => this.pause(),
      serveRequest: () => (typeof this.request === "object" ? this.saver.close() : this.serveRequest()),
      end: (exit) => this.leave(exit),
    });
  }

  /** Installs the features, and brings the machine to its first instruction. */
  complete<Controls extends object>(install: Install<Controls>): this & Controls {
    const machine = this.install(install);
    this.resetNow();
    return machine;
  }

  /** Installs the features, and brings the machine to where a saved one stood. */
  async completeFromState<Controls extends object>(
    install: Install<Controls>,
    reader: SavedStateReader,
    options: ResumeOptions,
  ): Promise<this & Controls> {
    try {
      const machine = this.install(install);
      for (const device of this.parts.pc.devices.values()) device.reset();
      await this.state.load(reader, options);
      return machine;
    } catch (error) {
      await this.release();
      throw error;
    }
  }

  now(): number {
    return this.scheduler.now();
  }

  run(): Promise<MachineExit> {
    this.outcome ??= new Promise<MachineExit>((resolve, reject) => (this.settle = { resolve, reject })).finally(() =>
      this.release(),
    );
    this.proceed();
    return this.outcome;
  }

  pause(): () => void {
    const pause = {};
    this.pauses.add(pause);
    this.loop.stop();
    if (this.pauses.size === 1) for (const listener of this.pauseListeners) listener(true);
    return () => {
      if (this.pauses.delete(pause) && this.pauses.size === 0)
        for (const listener of this.pauseListeners) listener(false);
      this.proceed();
    };
  }

  reset(): void {
    this.ask("reset");
  }

  pressPowerButton(): void {
    this.parts.pc.power.pressPowerButton();
  }

  stop(): void {
    this.ask({ reason: "stopped" });
    this.proceed();
  }

  save(destination: StateDestination | ByteSink, options: SaveOptions = {}): Promise<void> {
    return this.saver.save(destination, options);
  }

  statistics(): Record<string, number> {
    return { ...this.engine.statistics(), instructions: this.scheduler.instructionCount };
  }

  private chooseClocks(
    config: CheckedConfig,
    host: MachineHost,
  ): { timebase: Timebase; tscClock?: EngineHost["clock"] } {
    const { warpPercentage, isTscTiedToExecution } = extraSettingsOf(config);
    const timebase =
      config.clock === "virtual"
        ? new VirtualTimebase()
        : new HostTimebase(() => host.monotonicMs(), warpPercentage / 100);
    if (!isTscTiedToExecution) return { timebase };
    const counting = new ExecutionTimebase(timebase);
    this.stateHooks.units.push(counting.unit);
    return { timebase: counting, tscClock: counting.executionClock };
  }

  private install<Controls extends object>(install: Install<Controls>): this & Controls {
    const controls = install({
      pc: this.parts.pc,
      engine: this.engine,
      scheduler: this.scheduler,
      machine: this,
      onPause: (listener) => this.pauseListeners.push(listener),
      onEnd: (release) => this.releases.unshift(release),
      settle: () => {
        this.parts.serial.flush();
        this.serveRequest();
      },
      expectHostIo: () => this.loop.expectHostIo(),
      addUnit: (unit) => this.stateHooks.units.push(unit),
      onSave: (hook) => this.stateHooks.beforeSave.push(hook),
      onResume: (hook) => this.stateHooks.beforeResume.push(hook),
      onScreenshot: (capture) => (this.stateHooks.screenshot = capture),
    });
    this.state.watchMemory();
    return Object.assign(this, controls);
  }

  private async release(): Promise<void> {
    await this.saver.finished;
    for (const release of this.releases) await release();
  }

  /** The guest lives on elsewhere, so that outranks whatever else was asked for in the meantime. */
  private leave(exit: MachineExit): void {
    this.request = exit;
    void this.run().catch(() => undefined); // Whoever called `run` hears of a failure.
  }

  /** A machine that is to end does so even while it is paused. */
  private proceed(): void {
    const ending = typeof this.request === "object";
    if (this.outcome && !this.ended && (this.pauses.size === 0 || ending)) this.loop.start();
  }

  private connectSerial(): SerialPort {
    const cable = this.parts.serial;
    cable.onOutput = (bytes): void => {
      // A processor may run on for a moment after it has switched the machine off. What it writes then never happened.
      if (this.request === undefined) for (const listener of this.serialListeners) listener(bytes);
    };
    return {
      onOutput: (listener) => {
        this.serialListeners.add(listener);
        return () => void this.serialListeners.delete(listener);
      },
      send: (bytes) => cable.send(bytes),
    };
  }

  /** The first request stands, except that the host can stop a machine that is about to reset. */
  private ask(request: MachineExit | "reset"): void {
    this.parts.serial.flush();
    const stops = request !== "reset" && request.reason === "stopped";
    if (this.request === undefined || (this.request === "reset" && stops)) this.request = request;
    this.scheduler.endRound();
    this.loop.wake();
  }

  private handleTripleFault({ processor }: Core): void {
    this.parts.serial.flush();
    if (this.request !== undefined) return;
    const resets = this.tripleFaults.note(processor.getState(), this.now(), this.parts.pc.config.reboot);
    this.ask(resets ? "reset" : { reason: "triple-fault" });
  }

  private serveRequest(): void {
    const { request } = this;
    if (request === undefined) return;
    this.parts.serial.flush();
    if (request === "reset") {
      this.request = undefined;
      this.resetNow();
    } else {
      this.end();
      this.settle?.resolve(request);
    }
  }

  private resetNow(): void {
    const { pc } = this.parts;
    for (const device of pc.devices.values()) device.reset();
    pc.apicBus.activeProcessor = 0;
    this.boot(pc, this.processors[0]);
  }

  private fail(error: unknown): void {
    this.end();
    this.settle?.reject(error);
  }

  private end(): void {
    this.ended = true;
    this.saver.close();
    this.loop.stop();
  }
}

function allocateMemory(ramMib: number): GuestMemory {
  try {
    return new GuestMemory((ramMib + DEVICE_MEMORY_MIB) * 2 ** 20);
  } catch (cause) {
    const message = `The host cannot reserve ${ramMib} MiB for the guest. Give it less memory, or lift the host's limit on address space.`;
    throw new MachineError("MACHINE_OUT_OF_MEMORY", message, { cause });
  }
}
