import { AudioMixer, type AudioMixerOptions } from "@vm/pdm-audio";
import type { z } from "zod";
import type { CheckedConfig } from "../../config.js";
import type { MachineHost } from "../../host.js";
import { hardware, oneOf } from "../../setting-types.js";
import { extraSettingsOf } from "../advanced/extra-data.js";
import { installSpeaker } from "../advanced/speaker.js";
import type { Install } from "../feature.js";
import { installCard } from "./cards.js";

/**
 * `virtio-draft` is the virtio card with the queries of the proposal that came before the standard. `xen` also makes
 * the machine a guest of Xen.
 */
export type AudioController = "virtio" | "virtio-draft" | "hda" | "ac97" | "sb16" | "xen";

export interface AudioConfig {
  /** The sound card. By default `none`. */
  audioController?: AudioController | "none";
}

export const audioSettings = {
  audioController: hardware(oneOf("virtio", "virtio-draft", "hda", "ac97", "sb16", "xen", "none").default("none")),
} satisfies Record<keyof AudioConfig, z.ZodType>;

export interface AudioHost {
  /** Asked for a place to copy the raw PCM of each stream to, such as `dumpToFolder` of `@vm/pdm-audio/node`. */
  readonly dumpAudio?: AudioMixerOptions["dump"];
}

export interface AudioControls {
  /**
   * The host's side of the mixer. Backends may be attached and detached at any time, with or without a card. The end
   * of the run closes their streams; whoever made a backend closes the backend.
   */
  readonly audio: Pick<AudioMixer, "attach" | "setVolume" | "streams">;
  readonly audioController: AudioController | "none";
  /** Whether anything leads to the mixer: a card, or the PC speaker. */
  readonly hasSound: boolean;
}

export async function prepareAudio(config: CheckedConfig, host: MachineHost): Promise<Install<AudioControls>> {
  const { audioController } = config;
  const hasSound = audioController !== "none" || extraSettingsOf(config).hasSpeaker;
  return (context) => {
    const mixer = new AudioMixer({ onError: ({ message }) => host.report(message), dump: host.dumpAudio });
    if (audioController !== "none") {
      const card = installCard(context, audioController, mixer);
      context.onEnd(() => card.reset());
    }
    installSpeaker(context, mixer);
    return { audio: mixer, audioController, hasSound };
  };
}
