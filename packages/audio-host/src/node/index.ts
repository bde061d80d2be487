import type { AudioDevice, HostAudio, HostAudioOptions } from "@vm/pdm-audio";
import { libraryPath, loadLibrary, type Library } from "./library.js";
import { Microphone } from "./microphone.js";
import { Speakers } from "./speakers.js";

const DEFAULT_DEVICE = "default";

/**
 * The host's speakers and microphone, in stereo, through ALSA or JACK, Core Audio or WASAPI. It rejects if the
 * speakers cannot be opened, and keeps the process alive until it is closed.
 */
export async function createHostAudio(options: HostAudioOptions = {}): Promise<HostAudio> {
  const library = await loadLibrary();
  const outputId = await chooseDevice(library, "output", options.outputDevice);
  const inputId = await chooseDevice(library, "input", options.inputDevice);
  const speakers = openSpeakers(library, outputId);
  let closed: Promise<void> | undefined;
  return {
    name: "host",
    openOutput: ({ format }) => speakers.open(format),
    openInput: (request) => new Microphone(libraryPath(), inputId, request),
    listDevices: () => listDevices(library),
    close: () => (closed ??= speakers.close()),
  };
}

// Backends are loaded by their default export.
export default createHostAudio;

function openSpeakers(library: Library, deviceId: string | undefined): Speakers {
  try {
    return new Speakers(library, deviceId);
  } catch (cause) {
    throw new Error(`The host has no speakers that can be opened (${(cause as Error).message}).`, { cause });
  }
}

/** The library does not tell which device is the default, so that is an entry of its own. */
async function listDevices(library: Library): Promise<AudioDevice[]> {
  const found = await library.enumerateDevices();
  return (["output", "input"] as const).flatMap((direction) => [
    { id: DEFAULT_DEVICE, name: "The system's choice", direction, isDefault: true },
    ...found
      .filter(({ kind }) => kind === `audio${direction}`)
      .map(({ deviceId, label }) => ({ id: deviceId, name: label, direction, isDefault: false })),
  ]);
}

/** The library's id for a device that the user gave by id or by name. */
async function chooseDevice(library: Library, direction: string, wanted?: string): Promise<string | undefined> {
  if (wanted === undefined || wanted === DEFAULT_DEVICE) return undefined;
  const devices = (await listDevices(library)).filter((device) => device.direction === direction);
  const device = devices.find(({ id, name }) => id === wanted || name === wanted);
  if (device) return device.id === DEFAULT_DEVICE ? undefined : device.id;
  const choices = devices.map(({ id, name }) => `${id} (${name})`).join(", ");
  throw new Error(`The host has no ${direction} device "${wanted}". It has: ${choices}.`);
}
