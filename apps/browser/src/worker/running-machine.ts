import type { WebAudioLink } from "@vm/audio-web";
import { memoryFiles, type DiskFiles } from "@vm/disk";
import { browserFiles } from "@vm/disk/browser";
import type { Machine, StateDestination } from "@vm/machine";
import { ScreenFeed, type ScreenInput, type ScreenUpdate } from "@vm/web-viewer";
import { proxy, transfer, type ProxyMarked } from "comlink";
import type { EventSink, Launch } from "../protocol.js";
import { openStorage } from "../storage.js";
import { buildMachine } from "./build-machine.js";
import { Debugging } from "./debugging.js";
import { toPng } from "./describe-state.js";
import { Frames } from "./frames.js";
import { createMeteredSound } from "./metered-sound.js";
import { forwardSerialOutput } from "./serial-output.js";

/** Less than the mixer's own, so that a note follows its key closely. */
const SOUND_DELAY_MS = 70;

export async function startMachine(launch: Launch, emit: EventSink): Promise<RunningMachine & ProxyMarked> {
  const storage = await openStorage();
  const chosen = launch.files.map(({ file }) => file);
  const files = storage
    ? browserFiles(storage, chosen)
    : memoryFiles(Object.fromEntries(chosen.map((file) => [file.name, file])), crypto);
  return proxy(new RunningMachine(await buildMachine(launch, files, emit), files, emit));
}

/** What the page can ask of its machine. */
export class RunningMachine {
  readonly debugging: Debugging & ProxyMarked;
  private readonly feed: ScreenFeed;
  private readonly frames: Frames;

  constructor(
    private readonly machine: Machine,
    private readonly files: DiskFiles,
    private readonly emit: EventSink,
  ) {
    this.debugging = proxy(new Debugging(machine.debugger));
    this.feed = new ScreenFeed(machine);
    this.frames = new Frames(this.feed);
    machine.debugger.onHalt(({ reason, processor }) => void emit({ type: "halt", reason, processor }));
  }

  attachSound(link: WebAudioLink): void {
    this.machine.audio.attach(createMeteredSound(link, this.emit), { output: { preBufferMs: SOUND_DELAY_MS } });
  }

  /** Switches the machine on. Its last event is `exit` or `failure`. */
  switchOn(): void {
    const { machine, emit } = this;
    const whenShown = forwardSerialOutput(machine, emit);
    machine
      .run()
      .finally(whenShown)
      .then(
        ({ reason }) => emit({ type: "exit", reason }),
        (error: Error) => emit({ type: "failure", message: error.message }),
      );
  }

  async nextFrame(): Promise<ScreenUpdate> {
    const update = await this.frames.next();
    return transfer(
      update,
      update.tiles.map(({ pixels }) => pixels.buffer),
    );
  }

  input(input: ScreenInput): void {
    this.feed.input(input);
    this.frames.expectChange();
  }

  sendSerial(bytes: Uint8Array): void {
    void this.machine.serial.send(bytes);
    this.frames.expectChange();
  }

  press(button: "reset" | "pressPowerButton" | "stop"): void {
    this.machine[button]();
  }

  instructionCount(): number {
    return this.machine.statistics().instructions;
  }

  screenshot(): Blob {
    return toPng(this.machine.monitors[0].screenshot());
  }

  /** Saves beside the overlays while the guest runs on. The file gets its name only when it is whole. */
  async save(name: string): Promise<void> {
    const file = await this.files.create(`/${name}`);
    const destination: StateDestination = {
      file: file.path,
      store: (state) => state.save({ write: (chunk) => file.write(file.size, chunk) }).then(() => file.publish()),
    };
    await this.machine
      .save(destination, {
        onProgress: ({ fraction }) => void this.emit({ type: "progress", step: "Saving", fraction }),
      })
      .finally(() => file.close());
  }
}
