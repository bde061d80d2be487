import { signal } from "@preact/signals";
import type { MachineExit } from "@vm/machine";
import { proxy, transfer, type Remote } from "comlink";
import type { Launch, MachineEvent } from "../protocol.js";
import type { RunningMachine } from "../worker/running-machine.js";
import { datedFileName } from "./format.js";
import { download, downloadStored, library, refreshLibrary } from "./library.js";
import { messageOf, notices, notify, notifyOfError } from "./notices.js";
import { SerialTerminal } from "./serial-terminal.js";
import { Sound } from "./sound.js";
import { SPEED_SAMPLE_MS, SpeedHistory } from "./speed.js";
import { startWorker } from "./worker.js";

export type Halt = Extract<MachineEvent, { type: "halt" }>;

const ENDINGS: Partial<Record<MachineExit["reason"], string>> = {
  "power-off": "The guest has powered off.",
  "triple-fault": "The guest crashed each time that it started, so the machine was switched off.",
};

/** The kernel is silent for its first seconds. */
const LINUX_UNPACKS = { step: "Linux is unpacking itself" };

/** The machine on the page. Without one, the page offers the guests. */
export const currentSession = signal<Session>();

export async function startSession(title: string, launch: Launch): Promise<void> {
  await currentSession.value?.close();
  notices.value = [];
  const session = (currentSession.value = new Session(title, launch));
  await session.start().catch(async (error: unknown) => {
    notifyOfError(error);
    await session.close();
  });
}

/** The page's end of one machine, from its loading to its end. */
export class Session {
  /** It is there while the machine is on. */
  readonly machine = signal<Remote<RunningMachine>>();
  readonly progress = signal<{ step: string; fraction?: number } | undefined>({ step: "Starting" });
  /** Why the machine stands still. Each halt is a new object. */
  readonly halt = signal<Halt>();
  /** How the run ended. */
  readonly ending = signal<string>();
  readonly sound = new Sound();
  readonly speed = new SpeedHistory();
  readonly terminal = new SerialTerminal((bytes) => void this.machine.value?.sendSerial(bytes));
  private readonly worker = startWorker();
  private readonly running = new AbortController();

  constructor(
    readonly title: string,
    readonly launch: Launch,
  ) {}

  async start(): Promise<void> {
    const { api, failure } = this.worker;
    const { signal } = this.running;
    const connecting = this.sound.connect().catch((error: unknown) => {
      if (!signal.aborted) notify({ tone: "info", text: `The machine runs without sound. ${messageOf(error)}` });
    });
    const events = proxy((event: MachineEvent) => this.receive(event));
    const machine = await Promise.race([api.startMachine(this.launch, events), failure]);
    failure.catch((error: unknown) => this.fail(messageOf(error)));
    const link = await connecting;
    if (link) await machine.attachSound(transfer(link, link.ports));
    await machine.switchOn();
    if (signal.aborted) return;
    this.progress.value = this.launch.boot === "linux" ? LINUX_UNPACKS : undefined;
    this.machine.value = machine;

    // Ctrl+W in a guest's shell would close the tab, and no page can prevent that.
    if (this.launch.boot !== "demo") addEventListener("beforeunload", (event) => event.preventDefault(), { signal });
    void refreshLibrary();
    void this.sampleSpeed(machine);
  }

  async resume(): Promise<void> {
    this.halt.value = undefined;
    await this.machine.value?.debugging.resume();
  }

  async step(processor: number): Promise<void> {
    const before = this.halt.value;
    const isDone = await this.machine.value?.debugging.step(processor);
    if (!isDone && this.halt.value === before) this.halt.value = undefined;
  }

  async save(): Promise<void> {
    if (!library.value) throw new Error("This browser gives the page no storage, so the machine cannot be saved.");
    const name = this.freeStateName(library.value.states);
    this.progress.value = { step: "Saving" };
    try {
      await this.machine.value?.save(name);
    } catch (cause) {
      throw new Error(`The machine was not saved. ${messageOf(cause)}`, { cause });
    } finally {
      this.progress.value = undefined;
      await refreshLibrary();
    }
    const action = { label: "Download", run: () => downloadStored(name) };
    notify({ tone: "success", text: `Saved in this browser as ${name}.`, action });
  }

  async pressPowerButton(): Promise<void> {
    notify({ tone: "info", text: "The guest was asked to shut down. If it does not, use Power off." });
    await this.machine.value?.press("pressPowerButton");
  }

  async downloadScreenshot(): Promise<void> {
    const picture = await this.machine.value?.screenshot();
    if (picture) download(picture, datedFileName(this.title, "png"));
  }

  /** Pulls the plug, waits until the disks are closed, and leaves the page. */
  async close(): Promise<void> {
    const { signal } = this.running;
    if (this.machine.value) {
      void this.machine.value.press("stop");
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
    }
    this.end("");
    if (currentSession.value === this) currentSession.value = undefined;
    this.terminal.close();
  }

  /** Names tell the time to the second, and a small machine is saved faster than that. */
  private freeStateName(states: readonly File[]): string {
    for (let atMs = Date.now(); ; atMs += 1000) {
      const name = datedFileName(this.title, "sav", new Date(atMs));
      if (!states.some((state) => state.name === name)) return name;
    }
  }

  private async receive(event: MachineEvent): Promise<void> {
    switch (event.type) {
      case "progress":
        // Events and answers take different ports, so the last of these may come after the work is done.
        if (this.progress.value && this.progress.value !== LINUX_UNPACKS) this.progress.value = event;
        return;
      case "serial":
        if (this.progress.value === LINUX_UNPACKS) this.progress.value = undefined;
        return this.terminal.write(event.bytes);
      case "report":
        // What holds the guest up needs the user, so it must not fade away.
        return notify({ tone: /guest is paused/.test(event.message) ? "error" : "info", text: event.message });
      case "streams":
        return this.sound.setInUse(event.openCount > 0);
      case "level":
        this.sound.peaks[event.direction].value = event.peak;
        return;
      case "halt":
        this.halt.value = event;
        this.sound.clearMeters();
        return;
      case "exit":
        return this.end(ENDINGS[event.reason] ?? "The machine is off.");
      case "failure":
        return this.fail(event.message);
    }
  }

  private async sampleSpeed(machine: Remote<RunningMachine>): Promise<void> {
    while (!this.running.signal.aborted) {
      if (document.hidden || this.halt.value) this.speed.skip();
      else this.speed.add(await machine.instructionCount());
      await new Promise((resolve) => setTimeout(resolve, SPEED_SAMPLE_MS));
    }
  }

  private fail(message: string): void {
    notify({ tone: "error", text: `The machine has failed: ${message}` });
    this.end("The machine has failed.");
  }

  private end(ending: string): void {
    if (this.running.signal.aborted) return;
    this.running.abort();
    this.worker.terminate();
    this.sound.close();
    this.machine.value = this.halt.value = this.progress.value = undefined;
    this.ending.value = ending;
    void refreshLibrary();
  }
}
