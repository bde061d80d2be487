import { spawn, type ChildProcess } from "node:child_process";
import { frameBytes, type HostInput, type HostStreamRequest, type PcmFormat } from "@vm/pdm-audio";

/**
 * The capturing process. The library can neither close a microphone nor let a process end once it has captured, so
 * each recording gets a process of its own. It writes stereo `f32le` to descriptor 3, and ends with its standard input.
 */
const CAPTURE_SCRIPT = /* js */ `
const { libraryPath, rateHz, deviceId } = JSON.parse(process.argv[1]);
const { AudioContext, mediaDevices } = require(libraryPath);
const { writeFileSync } = require("node:fs");

async function capture() {
  const context = new AudioContext({ latencyHint: "playback", sampleRate: rateHz });
  // With a shorter latency the library drops samples.
  const audio = { sampleRate: rateHz, channelCount: 2, latency: 0.1, ...(deviceId && { deviceId }) };
  const source = context.createMediaStreamSource(await mediaDevices.getUserMedia({ audio }));
  const processor = context.createScriptProcessor(1024, 2, 2);
  processor.onaudioprocess = ({ inputBuffer }) => {
    const planes = [inputBuffer.getChannelData(0), inputBuffer.getChannelData(1)];
    writeFileSync(3, new Float32Array(2 * inputBuffer.length).map((_, index) => planes[index & 1][index >> 1]));
  };
  source.connect(processor);
  processor.connect(context.destination); // It is rendered only while it leads somewhere. Its output is silent.
  globalThis.keptFromCollection = [source, processor];
}

process.on("SIGINT", () => {}); // Ctrl-C reaches the whole process group, and is the parent's to handle.
process.stdin.on("close", () => process.kill(process.pid, "SIGKILL")).resume();
capture().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
`;

/** One recording. The microphone is opened only now, and the stream is silent until it answers. */
export class Microphone implements HostInput {
  readonly format: PcmFormat;
  private readonly child: ChildProcess;
  private captured = Buffer.alloc(0);
  private failure: Error | undefined;

  constructor(libraryPath: string, deviceId: string | undefined, { format, buffering }: HostStreamRequest) {
    const rateHz = format.rateHz === 44_100 ? 44_100 : 48_000;
    this.format = { encoding: "f32le", rateHz, channels: 2 };
    const maxFrames = Math.ceil((buffering.bufferMs * rateHz) / 1000);
    const settings = JSON.stringify({ libraryPath, rateHz, deviceId });
    this.child = spawn(process.execPath, ["--input-type=commonjs", "-e", CAPTURE_SCRIPT, settings], {
      stdio: ["pipe", "ignore", "pipe", "pipe"],
      windowsHide: true,
    });
    this.child.stdio[3]?.on("data", (chunk: Buffer) => {
      this.captured = Buffer.concat([this.captured, chunk]);
      this.captured = this.captured.subarray(Math.max(0, this.capturedFrames() - maxFrames) * frameBytes(this.format));
    });
    let messages = "";
    this.child.stderr?.on("data", (chunk: Buffer) => (messages = (messages + chunk.toString()).slice(-1000)));
    this.child.on("error", (error) => (this.failure = error));
    this.child.on("close", () => {
      this.failure ??= new Error(`The microphone stopped. ${messages.trim().split("\n").at(-1)}`);
    });
  }

  queuedFrames(): number {
    if (this.failure) throw this.failure;
    return this.capturedFrames();
  }

  read(frames: Uint8Array): void {
    frames.set(this.captured.subarray(0, frames.length));
    this.captured = this.captured.subarray(frames.length);
  }

  close(): void {
    this.child.kill("SIGKILL");
  }

  private capturedFrames(): number {
    return Math.floor(this.captured.length / frameBytes(this.format));
  }
}
