import type { AudioDevice } from "@vm/pdm-audio";

/** The part of a `MessagePort` that the backend uses. */
export interface WebAudioPort {
  postMessage(message: unknown): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
  start(): void;
  close(): void;
}

/** The backend's connection to a page. It can be posted to a Worker, with `ports` as the transfer list. */
export interface WebAudioLink<Port extends WebAudioPort = WebAudioPort> {
  readonly rateHz: number;
  readonly ports: [worklet: Port, page: Port];
}

/** Samples travel as interleaved stereo `f32le`, the byte order of every platform that has Web Audio. */
export const CHANNELS = 2;
export const FRAME_BYTES = 4 * CHANNELS;

export type ToWorklet = { kind: "play"; frames: Uint8Array };
export type ToPage = { kind: "record"; enabled: boolean };
export type ToBackend =
  | { kind: "played"; totalFrames: number }
  | { kind: "captured"; frames: Uint8Array }
  | { kind: "devices"; devices: AudioDevice[] }
  | { kind: "microphoneFailed"; reason: string };
