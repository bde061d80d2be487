/** What a drive remembers between commands, on any controller. */
export const DRIVE_FIELDS = {
  /** The geometry by which CHS addresses are translated. */
  heads: { type: "u8", min: 1, max: 16 },
  sectorsPerTrack: { type: "u8", min: 1 },
  /** The sectors in a block of READ MULTIPLE and WRITE MULTIPLE, or 0 while those are off. */
  multiple: { type: "u8", max: 16 },
  /** The value of the last SET TRANSFER MODE for DMA. */
  dmaMode: "u8",
  writeCache: "bool",
  /** The key, code and qualifier of a packet command's failure, as in 0x052000. */
  sense: "u32",
  trayOpen: "bool",
  trayLocked: "bool",
  /** The host has changed the disc, and the guest has yet to hear of it: by a failed command, and by an event. */
  needsAttention: { type: "bool", since: 2, whenAbsent: false },
  hasMediaEvent: { type: "bool", since: 2, whenAbsent: false },
} as const;

/** The command block. In a 48-bit command, the high byte of each register is the one written first. */
export const TASK_FILE_FIELDS = {
  features: "u16",
  count: "u16",
  lbaLow: "u16",
  lbaMid: "u16",
  lbaHigh: "u16",
  device: "u8",
  error: "u8",
  status: "u8",
} as const;

export type TaskFile = Record<keyof typeof TASK_FILE_FIELDS, number>;
export type DriveState = ReturnType<typeof initialDriveState>;

export const SECTOR_SIZE = 512;
export const MAX_MULTIPLE = 16;
export const STATUS = { error: 0x01, dataRequest: 0x08, ready: 0x50, busy: 0x80 };
export const ERROR = { aborted: 0x04, notFound: 0x10, uncorrectable: 0x40 };

type Switches = Record<"writeCache" | "trayOpen" | "trayLocked" | "needsAttention" | "hasMediaEvent", boolean>;
type Numbers = Record<"heads" | "sectorsPerTrack" | "multiple" | "dmaMode" | "sense", number>;

export function initialDriveState(): Switches & Numbers {
  const tray = { trayOpen: false, trayLocked: false, needsAttention: false, hasMediaEvent: false };
  return { heads: 16, sectorsPerTrack: 63, multiple: MAX_MULTIPLE, dmaMode: 0x22, writeCache: true, sense: 0, ...tray };
}

/** The tray closes on whatever the host has put in it. */
export function noteDiscChange(state: DriveState): void {
  Object.assign(state, { trayOpen: false, trayLocked: false, needsAttention: true, hasMediaEvent: true });
}

/** ATA-6 §9.12: after a reset the registers tell what kind of drive this is, and that it passed its self-test. */
export function signatureOf(kind: "disk" | "cdrom" | undefined): TaskFile {
  const [lbaMid, lbaHigh] = { disk: [0, 0], cdrom: [0x14, 0xeb], none: [0xff, 0xff] }[kind ?? "none"];
  const status = kind === "disk" ? STATUS.ready : 0;
  return { features: 0, count: 1, lbaLow: 1, lbaMid, lbaHigh, device: 0, error: 1, status };
}
