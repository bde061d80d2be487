import { signal } from "@preact/signals";
import type { WebAudioLink } from "@vm/audio-web";
import { connectWebAudio, type WebAudioConnection } from "@vm/audio-web/browser";

/** Playing silence costs more than an idle guest does, so after this long without a stream the context is suspended. */
const DOZE_AFTER_MS = 4000;

/** The speakers and the microphone of one machine. */
export class Sound {
  /** `blocked` is the browser's doing, and any click or key ends it. `muted` is the user's. */
  readonly state = signal<"on" | "blocked" | "muted" | "absent">("absent");
  /** From 0 to 1. */
  readonly peaks = { output: signal(0), input: signal(0) };
  private readonly listening = new AbortController();
  private context: AudioContext | undefined;
  private connection: WebAudioConnection | undefined;
  private isInUse = false;
  private dozing: ReturnType<typeof setTimeout> | undefined;

  async connect(): Promise<WebAudioLink<MessagePort>> {
    if (typeof AudioContext !== "function") throw new Error("This browser has no Web Audio.");
    const context = (this.context = new AudioContext({ sampleRate: 48_000, latencyHint: "balanced" }));
    this.connection = await connectWebAudio(context);
    const { signal } = this.listening;
    signal.throwIfAborted();
    this.state.value = context.state === "running" ? "on" : "blocked";
    context.addEventListener("statechange", () => this.noteUnblocking(), { signal });
    // Sound tends to follow a key, and then the context is awake before the first sample comes.
    for (const type of ["click", "keydown"]) addEventListener(type, () => this.wake(), { signal, capture: true });
    this.wake();
    return this.connection.link;
  }

  setInUse(isInUse: boolean): void {
    this.isInUse = isInUse;
    this.wake();
  }

  setMuted(isMuted: boolean): void {
    this.state.value = isMuted ? "muted" : "on";
    if (isMuted) void this.context?.suspend();
    else this.wake();
  }

  clearMeters(): void {
    this.peaks.output.value = this.peaks.input.value = 0;
  }

  close(): void {
    this.listening.abort();
    clearTimeout(this.dozing);
    this.connection?.close();
    void this.context?.close();
    this.state.value = "absent";
    this.clearMeters();
  }

  private noteUnblocking(): void {
    if (this.state.value !== "blocked" || this.context?.state !== "running") return;
    this.state.value = "on";
    this.wake();
  }

  private wake(): void {
    const { context, state } = this;
    clearTimeout(this.dozing);
    if (!context || state.value === "muted" || state.value === "absent") return;
    // While the browser blocks it, this waits. It fails only if the context is closed first.
    context.resume().catch(() => undefined);
    if (!this.isInUse && state.value === "on") this.dozing = setTimeout(() => context.suspend(), DOZE_AFTER_MS);
  }
}
