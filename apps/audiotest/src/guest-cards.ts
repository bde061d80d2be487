import type { LinuxGuestName } from "@vm/guests/node";
import { frameBytes, type PcmFormat, type SampleEncoding } from "@vm/pdm-audio";

export interface GuestCard {
  /** The guest that has its driver. */
  readonly guest: LinuxGuestName;
  readonly modprobe: string;
  /** The mixer controls to set to 0 dB, which is their highest level or sounds like it. */
  readonly controls: readonly string[];
  readonly formats: readonly PcmFormat[];
  /** A command without which the driver would not offer the format. */
  prepare?(type: "play" | "record", format: PcmFormat): string;
}

const DAT: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const CD: PcmFormat = { ...DAT, rateHz: 44_100 };
const STUDIO: PcmFormat = { encoding: "s32le", rateHz: 96_000, channels: 2 };
const NARROW: PcmFormat = { encoding: "u8", rateHz: 22_050, channels: 1 };

/** Linux uses a Sound Blaster's 8-bit channel only while the 16-bit one is reserved for the other direction. */
function chooseDmaChannel(type: "play" | "record", format: PcmFormat): string {
  const other = type === "play" ? "Capture" : "Playback";
  return `amixer -q cset iface=CARD,name='16-bit DMA Allocation' ${frameBytes(format) === format.channels ? other : "Auto"}`;
}

export const GUEST_CARDS = {
  virtio: { guest: "linux64", modprobe: "virtio_snd", controls: [], formats: [DAT, CD, STUDIO, NARROW] },
  hda: {
    guest: "linux64",
    modprobe: "-a snd-hda-codec-generic snd-hda-intel",
    controls: ["Master"],
    formats: [DAT, CD, STUDIO],
  },
  ac97: {
    guest: "linux64",
    modprobe: "snd-intel8x0",
    controls: ["Master", "PCM"],
    formats: [DAT, CD, { ...DAT, rateHz: 8_000 }],
  },
  sb16: {
    guest: "linux32",
    modprobe: "snd-sb16 isapnp=0 port=0x220 irq=5 dma8=1 dma16=5",
    controls: ["Master", "PCM"],
    formats: [CD, NARROW],
    prepare: chooseDmaChannel,
  },
  xen: { guest: "linux64", modprobe: "snd_xen_front", controls: [], formats: [DAT, CD, STUDIO, NARROW] },
} satisfies Record<string, GuestCard>;

export type CardName = keyof typeof GUEST_CARDS;

/** Shell commands that load the driver, wait for it and turn the card up. */
export function setUpCommands({ modprobe, controls }: GuestCard): string[] {
  return [
    `modprobe ${modprobe}`,
    "for attempt in $(seq 300); do [ -e /dev/snd/controlC0 ] && break; usleep 100000; done",
    ...controls.map((control) => `amixer -q sset ${control} 100% unmute`),
  ];
}

/** The options of aplay and arecord for raw sound that reaches the card unconverted. */
export function alsaOptions({ encoding, rateHz, channels }: PcmFormat): string {
  return `-q -D hw:0 -t raw -f ${alsaEncoding(encoding)} -r ${rateHz} -c ${channels}`;
}

function alsaEncoding(encoding: SampleEncoding): string {
  return encoding
    .toUpperCase()
    .replace(/^(A|MU)LAW$/, "$1_LAW")
    .replace(/([LB]E)$/, "_$1")
    .replace(/24_([LB]E)$/, "24_3$1")
    .replace("24_32_", "24_")
    .replace("F32", "FLOAT")
    .replace("F64", "FLOAT64");
}
