import { stateFile } from "@vm/machine/node";
import type { MachineSettings, MachineState, SnapshotOptions } from "@vm/main";
import type { MachineRun, RunningGuest } from "@vm/main/frontend";
import type { ControlRequest } from "../control/commands.js";
import { serveControl } from "../control/server.js";
import { reasonOf, tellUser } from "../errors.js";
import type { Settings } from "../flags/flag.js";
import { remoteDesktopOf } from "../remote-desktop/remote-desktop.js";
import type { Session } from "../session.js";
import type { Start } from "../start/start.js";
import { connectHostAudio } from "./audio.js";
import { registeredCommands } from "./commands.js";
import { Connections } from "./connections.js";
import { PropertyKeeper } from "./guest-properties.js";

type Occasion = Partial<Pick<ControlRequest, "signal" | "onProgress">>;

/** Keeps the registry in step with a session, and carries out what other sessions ask, one thing at a time. */
export class Supervisor {
  readonly properties: PropertyKeeper;
  private connections!: Connections;
  private queue: Promise<unknown> = Promise.resolve();
  /** That of the operation under way. */
  private passingState: MachineState | undefined;
  /** From the guest's end to the process's. */
  private finalState: MachineState | undefined;

  constructor(
    private readonly session: Session,
    readonly run: MachineRun,
    private readonly machineId: string,
  ) {
    this.properties = new PropertyKeeper(session, run, machineId);
  }

  async start({ kind }: Start, given: Settings): Promise<void> {
    const { session, run } = this;
    const remoteDesktop = remoteDesktopOf(session);
    const warn = ({ message }: Error): void => this.warn("HostConnection", message);
    this.connections = new Connections(session, kind === "boot" ? "w" : "a", given.vrde !== undefined);
    await this.connections.start(run.settings, run.getStorage(), warn);
    if (given.audioDriver === undefined) await connectHostAudio(session, run.settings.audioAdapter).catch(warn);
    if (kind === "resume") this.properties.dropDeleted();
    run.setVrdePort(remoteDesktop.status.port);
    remoteDesktop.onChange(() => run.setVrdePort(remoteDesktop.status.port));
    session.machine.guestAdditions.onEvent((event) => {
      if (event.kind === "heartbeat" && event.state === "flatlined")
        this.warn("GuestHeartbeat", "The guest's heartbeat has stopped.");
    });
    await serveControl(session, run.controlSocket, registeredCommands(session, this));
    session.onEnd(async () => {
      run.setState((this.finalState ??= this.passingState === "Saving" ? "Saving" : "Stopping"));
      await this.queue;
    });
    session.savesOnTermination = true;
    process.on(
      "SIGTERM",
      () =>
        void this.saveState({}).catch((error: unknown) => tellUser(`The machine was not saved. ${reasonOf(error)}`)),
    );
    await this.inTurn(undefined, () => run.confirmStart(this.state));
  }

  /** After anything that may have paused the machine, or let it go on. */
  showState(): void {
    this.run.setState(this.state);
  }

  saveState(occasion: Occasion): Promise<void> {
    return this.inTurn("Saving", async () => {
      await this.run.saveState(this.guest(occasion));
      this.finalState = "Saving";
    });
  }

  takeSnapshot(name: string, options: SnapshotOptions, occasion: Occasion): Promise<string> {
    return this.inTurn(options.pause ? "OnlineSnapshotting" : "LiveSnapshotting", async () => {
      const resume = options.pause ? this.session.machine.pause() : undefined;
      return this.run.takeSnapshot(this.guest(occasion), name, options).finally(resume);
    });
  }

  deleteSnapshot(id: string, { signal, onProgress }: Required<Occasion>): Promise<void> {
    const report = (fraction: number): void => onProgress({ fraction });
    return this.inTurn("DeletingSnapshotOnline", () => this.run.deleteSnapshot(this.guest({}), id, signal, report));
  }

  changeSettings(change: Parameters<MachineRun["changeSettings"]>[0]): Promise<void> {
    return this.inTurn(undefined, () => this.run.changeSettings(change, (...next) => this.connections.change(...next)));
  }

  editSettings(edit: (settings: MachineSettings) => void): Promise<void> {
    const [before, after] = [this.run.settings, structuredClone(this.run.settings) as MachineSettings];
    edit(after);
    return this.changeSettings({ before, after });
  }

  inTurn<Result>(state: MachineState | undefined, work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(async () => {
      if (state) this.pass(state);
      try {
        return await work();
      } finally {
        if (state) this.pass(undefined);
      }
    });
    this.queue = result.catch(() => undefined);
    return result;
  }

  private pass(state: MachineState | undefined): void {
    this.passingState = state;
    this.showState();
  }

  /** A machine that waits for a disk's password counts as paused, as in VirtualBox. */
  private get state(): MachineState {
    const isPaused = this.session.isPaused || this.session.machine.missingPasswords().length > 0;
    return this.finalState ?? this.passingState ?? (isPaused ? "Paused" : "Running");
  }

  private guest({ signal, onProgress }: Occasion): RunningGuest {
    const { machine } = this.session;
    return {
      save(file: string, purpose: "checkpoint" | "suspend", whenWritten: () => Promise<void>): Promise<void> {
        const store: ReturnType<typeof stateFile>["store"] = (state) => stateFile(file).store(state).then(whenWritten);
        return machine.save({ file, store }, { purpose, signal, onProgress });
      },
      changeDisks: (change) => machine.changeDisks(change),
      guestProperties: () => this.properties.list(),
    };
  }

  private warn(id: string, message: string): void {
    tellUser(message);
    this.run.publish({ type: "OnRuntimeError", machineId: this.machineId, fatal: false, id, message });
  }
}
