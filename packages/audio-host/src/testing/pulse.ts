import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import { hasTools, startProcess, temporaryDirectory } from "../../../../test/support/index.js";

export const hasPulse = (): boolean =>
  hasTools({
    pulseaudio: "pulseaudio",
    parec: "pulseaudio-utils",
    "/usr/share/alsa/alsa.conf.d/50-pulseaudio.conf": "libasound2-plugins",
  });

const RAW = ["--format=s16le", "--rate=48000", "--channels=2", "--raw"];

/** A private PulseAudio at 48 kHz, whose null sinks `out` and `mic` are the speakers and microphone under `env`. */
export async function startPulse() {
  const home = temporaryDirectory();
  const socket = join(home, "pulse.sock");
  const env = {
    HOME: home,
    XDG_RUNTIME_DIR: home,
    PULSE_SERVER: `unix:${socket}`,
    PULSE_SINK: "out",
    PULSE_SOURCE: "microphone",
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${home}/none`,
  };
  writeFileSync(join(home, ".asoundrc"), "pcm.!default { type pulse }\nctl.!default { type pulse }\n");
  mkdirSync(join(home, ".config/pulse"), { recursive: true });
  writeFileSync(join(home, ".config/pulse/daemon.conf"), "default-sample-rate = 48000\n");
  const modules = [
    ...["out", "mic"].map(
      (name) => `module-null-sink sink_name=${name} rate=48000 channels=2 format=s16le norewinds=1`,
    ),
    "module-remap-source source_name=microphone master=mic.monitor", // Chromium does not record from monitors.
    `module-native-protocol-unix socket=${socket} auth-anonymous=1`,
  ];
  const flags = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"];
  startProcess("pulseaudio", [...flags, ...modules.flatMap((module) => ["-L", module])], { env });
  await vi.waitUntil(() => existsSync(socket), { timeout: 30_000 });
  return {
    env,
    /** Starts listening to the speakers. Returns how to stop and get what was heard. */
    async listen(): Promise<() => Promise<Buffer>> {
      const parec = startProcess("parec", ["-d", "out.monitor", "--latency-msec=50", ...RAW], { env });
      await parec.waitFor(/\0/);
      return async () => (await parec.stop("SIGTERM")).stdoutBytes;
    },
    speak: (input: Uint8Array) => startProcess("pacat", ["-d", "mic", ...RAW], { env, input }),
  };
}

/** Stereo frames that count, so each tells where it came from. All are negative: Chromium scales the others by 32767. */
export function countingFrames(frameCount: number): Buffer {
  const samples = Int16Array.from({ length: 2 * frameCount }, (_, index) => {
    const frame = index >> 1;
    return index & 1 ? -1 - (frame >> 12) : -1 - (frame & 4095);
  });
  return Buffer.from(samples.buffer);
}

/** The share of `sent` that arrived bit for bit, in pieces of 10 ms. A loaded machine may break a few. */
export function shareArrived(sent: Buffer, heard: Buffer): number {
  const pieces = Array.from({ length: sent.length / 1920 }, (_, index) =>
    sent.subarray(1920 * index, 1920 * (index + 1)),
  );
  return pieces.filter((piece) => heard.includes(piece)).length / pieces.length;
}
