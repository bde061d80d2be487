import type { Speaker } from "@vm/pdm-audio";

export const WAVE_FORMAT_PCM = 1;
export const WAVE_FORMAT_IEEE_FLOAT = 3;
export const WAVE_FORMAT_ALAW = 6;
export const WAVE_FORMAT_MULAW = 7;
export const WAVE_FORMAT_EXTENSIBLE = 0xfffe;

/** What follows the two-byte format tag in the GUID of an extensible format. */
export const SUBFORMAT_SUFFIX = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

/** In a size field: up to the end of the file. */
export const UNKNOWN_SIZE = 0xffff_ffff;

/** The bits of `dwChannelMask`, from the lowest. Channels are stored in this order. */
export const MASK_SPEAKERS: readonly Speaker[] = ["FL", "FR", "FC", "LFE", "RL", "RR", "FLC", "FRC", "RC", "SL", "SR"];
