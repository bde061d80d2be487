import { existsSync } from "node:fs";
import { join } from "node:path";
import { vi } from "vitest";
import { hasTools, startProcess, temporaryDirectory } from "../../../../test/support/index.js";
import type { ClientName } from "./desktop.js";

export const hasPulse = () =>
  hasTools({
    pulseaudio: "pulseaudio",
    parec: "pulseaudio-utils",
    "/usr/share/alsa/alsa.conf.d/50-pulseaudio.conf": "libasound2-plugins",
  });

const RAW = ["--format=s16le", "--rate=44100", "--channels=2", "--raw"];

export const SOUND_FLAGS: Record<ClientName, string[]> = {
  xfreerdp: ["/sound:sys:pulse,dev:out,format:1", "/microphone:sys:pulse,dev:mic.monitor,format:1"],
  rdesktop: ["-r", "sound:local:alsa"],
};

/** A private PulseAudio at 44.1 kHz, whose null sinks are the speakers and the microphone of a client under `env`. */
export async function startPulse() {
  const home = temporaryDirectory();
  const socket = join(home, "pulse.sock");
  const env = { PULSE_SERVER: `unix:${socket}`, PULSE_SINK: "out", PULSE_SOURCE: "mic.monitor" };
  const own = { ...env, HOME: home, XDG_RUNTIME_DIR: home, DBUS_SESSION_BUS_ADDRESS: `unix:path=${home}/none` };
  const sinks = ["out", "mic"].map((name) => `module-null-sink sink_name=${name} rate=44100 format=s16le norewinds=1`);
  const modules = [...sinks, `module-native-protocol-unix socket=${socket} auth-anonymous=1`];
  const flags = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"];
  const daemon = startProcess("pulseaudio", [...flags, ...modules.flatMap((module) => ["-L", module])], { env: own });
  await vi.waitUntil(() => existsSync(socket), { timeout: 60_000 });
  const recorder = startProcess("parec", ["-d", "out.monitor", "--latency-msec=50", ...RAW], { env: own });
  const chunks: Buffer[] = [];
  recorder.child.stdout.on("data", (chunk: Buffer) => chunks.push(chunk));
  await vi.waitUntil(() => chunks.length > 0, { timeout: 60_000 });
  return {
    env,
    heard: () => Buffer.concat(chunks),
    forget: () => void (chunks.length = 0),
    speak: (input: Uint8Array) => startProcess("pacat", ["-d", "mic", ...RAW], { env: own, input }),
    stop: () => Promise.all([recorder.stop(), daemon.stop()]),
  };
}

/** A stereo sine of 16-bit samples, with another pitch on the right. */
export function tone(seconds: number, rateHz = 44100, hertz = 997) {
  const sample = (index: number) =>
    12_000 * Math.sin((2 * Math.PI * (hertz + 301 * (index & 1)) * (index >> 1)) / rateHz);
  return Buffer.from(Int16Array.from({ length: 2 * Math.round(seconds * rateHz) }, (_, index) => sample(index)).buffer);
}
