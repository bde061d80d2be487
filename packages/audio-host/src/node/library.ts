import { createRequire } from "node:module";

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

export interface Library {
  AudioContext: new (options: { latencyHint: "playback"; sampleRate?: number; sinkId?: string }) => AudioContext;
  mediaDevices: {
    enumerateDevices(): Promise<{ deviceId: string; kind: string; label: string }[]>;
  };
}

export async function loadLibrary(): Promise<Library> {
  try {
    return (await import("node-web-audio-api")) as unknown as Library;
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
