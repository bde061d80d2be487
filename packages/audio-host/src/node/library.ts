import { createRequire } from "node:module";
import { loadStdoutDiversion } from "./quiet-stdout.js";

// The part of node-web-audio-api that is used. Its own types need the DOM's, and it may not be installed.

export interface AudioBuffer {
  copyToChannel(samples: Float32Array, channel: number): void;
}

export interface AudioNode {
  connect(destination: AudioNode): void;
}

export interface AudioContext {
  readonly sampleRate: number;
  readonly currentTime: number;
  readonly destination: AudioNode;
  createBuffer(channels: number, frameCount: number, rateHz: number): AudioBuffer;
  createBufferSource(): AudioNode & { buffer: AudioBuffer; start(seconds: number): void };
  close(): Promise<void>;
}

type ContextOptions = { latencyHint: "playback"; sampleRate?: number; sinkId?: string };

export interface Library {
  createContext(options: ContextOptions): AudioContext;
  enumerateDevices(): Promise<{ deviceId: string; kind: string; label: string }[]>;
}

interface LibraryModule {
  AudioContext: new (options: ContextOptions) => AudioContext;
  mediaDevices: Pick<Library, "enumerateDevices">;
}

export async function loadLibrary(): Promise<Library> {
  const { AudioContext, mediaDevices } = await importLibrary();
  const divertStdout = await loadStdoutDiversion();
  return {
    createContext: (options) => divertStdout(() => new AudioContext(options)),
    enumerateDevices: () => divertStdout(() => mediaDevices.enumerateDevices()),
  };
}

async function importLibrary(): Promise<LibraryModule> {
  try {
    return (await import("node-web-audio-api")) as unknown as LibraryModule;
  } catch (cause) {
    const reason = (cause as Error).message.split("\n")[0];
    const remedy = "Install it with: npm install node-web-audio-api@1 (on Linux it needs libasound2)";
    throw new Error(`The optional package node-web-audio-api did not load (${reason}). ${remedy}`, { cause });
  }
}

/** The loaded library's file, for another process. The module cache knows it even where this package is bundled. */
export function libraryPath(): string {
  const loaded = Object.keys(createRequire(process.execPath).cache);
  return loaded.find((path) => /node-web-audio-api[\\/]index\.cjs$/.test(path)) ?? "node-web-audio-api";
}
