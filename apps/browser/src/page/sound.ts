import { signal } from "@preact/signals";
import type { WebAudioLink } from "@vm/audio-web";
import { connectWebAudio, type WebAudioConnection } from "@vm/audio-web/browser";

/** The speakers and the microphone of one machine. */
export class Sound {
  /** `blocked` is the browser's doing, and any click or key ends it. `muted` is the user's. */
  readonly state = signal<"on" | "blocked" | "muted" | "absent">("absent");
  /** From 0 to 1, while the guest has a stream open. */
  readonly peaks = { output: signal<number>(), input: signal<number>() };
  private readonly listening = new AbortController();
  private context: AudioContext | undefined;
  private connection: WebAudioConnection | undefined;
  private isMuted = false;

  async connect(): Promise<WebAudioLink<MessagePort>> {
    if (typeof AudioContext !== "function") throw new Error("This browser has no Web Audio.");
    const { signal } = this.listening;
    const context = (this.context = new AudioContext({ sampleRate: 48_000, latencyHint: "balanced" }));
    this.connection = await connectWebAudio(context);
    context.addEventListener("statechange", () => this.followContext(), { signal });
    const unblock = (): void => void (this.state.value === "blocked" && context.resume());
    for (const type of ["click", "keydown"]) addEventListener(type, unblock, { signal, capture: true });
    this.followContext();
    return this.connection.link;
  }

  setMuted(isMuted: boolean): void {
    this.isMuted = isMuted;
    void (isMuted ? this.context?.suspend() : this.context?.resume());
  }

  close(): void {
    this.listening.abort();
    this.connection?.close();
    void this.context?.close();
    this.state.value = "absent";
    this.peaks.output.value = this.peaks.input.value = undefined;
  }

  private followContext(): void {
    this.state.value = this.context?.state === "running" ? "on" : this.isMuted ? "muted" : "blocked";
  }
}
