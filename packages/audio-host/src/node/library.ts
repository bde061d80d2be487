// The part of node-web-audio-api that is used. Its own types need the DOM's, and it may not be installed.

export interface AudioBuffer {
  readonly length: number;
  getChannelData(channel: number): Float32Array;
  copyToChannel(samples: Float32Array, channel: number): void;
}

export interface AudioNode {
  connect(destination: AudioNode): void;
  disconnect(): void;
}

export interface AudioContext {
  readonly sampleRate: number;
  readonly currentTime: number;
  readonly destination: AudioNode & { channelCount: number; readonly maxChannelCount: number };
  createBuffer(channels: number, frameCount: number, rateHz: number): AudioBuffer;
  createBufferSource(): AudioNode & { buffer: AudioBuffer; start(seconds: number): void };
  createMediaStreamSource(stream: MediaStream): AudioNode;
  createScriptProcessor(
    frameCount: number,
    inputChannels: number,
    outputChannels: number,
  ): AudioNode & { onaudioprocess: (event: { inputBuffer: AudioBuffer }) => void };
  close(): Promise<void>;
}

export type MediaStream = object;

export interface Library {
  AudioContext: new (options: {
    latencyHint: "playback";
    sampleRate?: number;
    sinkId?: string | { type: "none" };
  }) => AudioContext;
  mediaDevices: {
    enumerateDevices(): Promise<{ deviceId: string; kind: string; label: string }[]>;
    getUserMedia(constraints: { audio: object }): Promise<MediaStream>;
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
