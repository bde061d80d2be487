import { statSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { createWavInput, createWavOutput } from "@vm/audio-file/node";
import createHostAudio from "@vm/audio-host";
import type { AttachOptions, HostAudio } from "@vm/pdm-audio";
import { loadHostAudio } from "@vm/pdm-audio/node";
import { UsageError } from "../errors.js";
import type { Session } from "../session.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

export const audioFlags: FlagGroup = {
  heading: "Sound:",
  flags: [
    {
      usage: "--audio-controller <CARD>",
      key: "audioController",
      type: "keyword",
      help: "virtio, hda, ac97, sb16, xen, virtio-draft or none (default)",
      configuresMachine: true,
    },
    {
      usage: "--audio-driver <NAME>",
      key: "audioDriver",
      type: "text",
      help: "host for the speakers and microphone, null (default), or an npm package",
    },
    { usage: "--audio-out <FILE>", key: "audioOut", type: "file", help: "also write all that is played to a WAV file" },
    { usage: "--audio-in <FILE>", key: "audioIn", type: "file", help: "a WAV file that every recording hears" },
  ],
  prepare: prepareBackends,
};

function prepareBackends(settings: Settings): Connect | undefined {
  const { audioDriver, audioOut, audioIn } = settings as Record<string, string | undefined>;
  if ((audioDriver ?? audioOut ?? audioIn) === undefined) return undefined;
  if (audioIn !== undefined && audioOut !== undefined && isSameFile(audioIn, audioOut)) {
    throw new UsageError(`--audio-out would overwrite ${audioIn}, which is --audio-in. Choose another name.`);
  }
  return async (session) => {
    if (!session.machine.hasSound) {
      throw new UsageError("The machine has no sound card. Add --audio-controller virtio, hda, ac97, sb16 or xen.");
    }
    if (audioIn !== undefined) await attach(session, () => createWavInput(audioIn));
    // Inputs are summed, and the file is to be heard alone.
    if (audioDriver !== undefined)
      await attach(session, () => loadDriver(audioDriver), { input: audioIn === undefined });
    // Last, because it replaces its file.
    if (audioOut !== undefined) await attach(session, () => createWavOutput(audioOut));
  };
}

function loadDriver(name: string): Promise<HostAudio> {
  const searchFrom = [process.cwd(), dirname(fileURLToPath(import.meta.url))];
  return loadHostAudio(name, { builtIn: { host: createHostAudio }, searchFrom });
}

async function attach(
  session: Session,
  open: () => HostAudio | Promise<HostAudio>,
  options?: AttachOptions,
): Promise<void> {
  let backend: HostAudio;
  try {
    backend = await open();
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  const attachment = session.machine.audio.attach(backend, options);
  session.onEnd(async () => {
    attachment.detach();
    // The guest went on after the failure was reported, but a script must not take the file to be whole.
    if (backend.name === "wav-out" && attachment.statistics().output.failures > 0) session.setStatus(1);
    try {
      await backend.close?.();
    } catch (error) {
      session.fail(`The audio backend "${backend.name}" did not close: ${(error as Error)?.message ?? error}`);
    }
  });
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [first, second].map((path) => statSync(path, { bigint: true }));
    return a.dev === b.dev && a.ino === b.ino;
  } catch {
    return false;
  }
}
