import type { AudioConnector } from "@vm/pdm-audio";
import type { FeatureContext } from "../feature.js";
import { extraSettingsOf } from "./extra-data.js";

/** Leads the PC speaker to the mixer, if the extra data asks for that. */
export function installSpeaker({ pc, onEnd }: Pick<FeatureContext, "pc" | "onEnd">, mixer: AudioConnector): void {
  if (extraSettingsOf(pc.config).hasSpeaker) onEnd(pc.pit.connectSpeaker(mixer));
}
