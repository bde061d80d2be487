import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import createHostAudio from "@vm/audio-host";
import { realTime } from "@vm/audio-testkit/node";
import type { Pacing } from "@vm/audio-testkit";
import { AudioMixer, type HostAudio, type HostAudioOptions } from "@vm/pdm-audio";
import { dumpToFolder, loadHostAudio } from "@vm/pdm-audio/node";
import { Option, type Command } from "commander";
import { parseNumber } from "./options.js";

export interface BackendOptions extends HostAudioOptions {
  backend?: string;
  audioDriver?: string;
  probeBackends?: boolean;
}

export interface MixerOptions {
  vol?: number;
  preBuffer?: number;
  dump?: string;
  verbose?: boolean;
}

/** Best first. */
export const BUILT_IN_BACKENDS = ["host", "null"];

export function addBackendOptions(command: Command): Command {
  return command
    .option("-b, --backend <name>", "host (the default), null, or an installed npm package")
    .addOption(new Option("--audio-driver <name>", "the same as --backend").conflicts("backend"))
    .addOption(
      new Option("--probe-backends", "try the built-in backends in turn").conflicts(["backend", "audioDriver"]),
    );
}

export function addMixerOptions(command: Command): Command {
  return command
    .option("--vol <percent>", "volume (default: 100)", parseNumber)
    .option("--pre-buffer <ms>", "sound to gather before a device starts (default: 100)", parseNumber)
    .option("--dump <folder>", "copy the raw PCM on both sides of the mixer there")
    .option("-v, --verbose", "print the mixer's statistics");
}

export function namesBackend({ backend, audioDriver, probeBackends }: BackendOptions): boolean {
  return (backend ?? audioDriver ?? probeBackends) !== undefined;
}

export async function openBackend(options: BackendOptions): Promise<HostAudio> {
  const load = (name: string): Promise<HostAudio> =>
    loadHostAudio(name, {
      outputDevice: options.outputDevice,
      inputDevice: options.inputDevice,
      builtIn: { host: createHostAudio },
      searchFrom: [process.cwd(), dirname(fileURLToPath(import.meta.url))],
    });
  if (!options.probeBackends) return load(options.backend ?? options.audioDriver ?? "host");
  return load("host").catch((error: Error) => {
    console.error(`${error.message} Using the null driver.`);
    return load("null");
  });
}

/** Runs `use` on a mixer with the backends that it opens, and closes them however it ends. Ctrl-C ends it cleanly. */
export async function withMixer(
  direction: "output" | "input",
  options: MixerOptions,
  use: (mixer: AudioMixer, attach: (backend: HostAudio) => void, pacing: () => Pacing) => Promise<void>,
): Promise<void> {
  const stop = new AbortController();
  const interrupt = (): void => stop.abort();
  const errors: Error[] = [];
  const onError = (error: Error): void => {
    errors.push(error);
    stop.abort();
  };
  const mixer = new AudioMixer({ onError, dump: options.dump === undefined ? undefined : dumpToFolder(options.dump) });
  mixer.setVolume(direction, { gain: (options.vol ?? 100) / 100 });

  const backends: HostAudio[] = [];
  const reports: (() => string)[] = [];
  const attach = (backend: HostAudio): void => {
    backends.push(backend);
    const attachment = mixer.attach(backend, { [direction]: { preBufferMs: options.preBuffer } });
    reports.push(() => `${backend.name}: ${JSON.stringify(attachment.statistics()[direction])}`);
  };
  // Files need no waiting.
  const isLive = (): boolean => backends.some(({ name }) => name !== "wav-in" && name !== "wav-out");
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
  try {
    await use(mixer, attach, () => ({ signal: stop.signal, waitUntil: isLive() ? realTime() : undefined }));
  } finally {
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
    await Promise.all(backends.map((backend) => backend.close?.()));
  }
  if (options.verbose) for (const report of reports) console.error(report());
  if (errors.length > 0) throw errors[0];
}
