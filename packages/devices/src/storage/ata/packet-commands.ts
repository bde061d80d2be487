// A read-only drive with one data track, after SCSI Multimedia Commands (MMC-3).
import { asciiBytes, DONE, type CommandContext, type Outcome } from "./command.js";

const BLOCK_SIZE = 2048;
const MAX_CD_BLOCKS = 80 * 60 * 75;
const PROFILE = { none: 0, cd: 0x08, dvd: 0x10 };
const DATA_TRACK = 0x14;
const LEAD_OUT = 0xaa;

export const SENSE = {
  noMedium: 0x02_3a_00,
  readError: 0x03_11_00,
  badCommand: 0x05_20_00,
  badAddress: 0x05_21_00,
  badField: 0x05_24_00,
  cannotSave: 0x05_39_00,
  removalPrevented: 0x05_53_02,
  mediumChanged: 0x06_28_00,
};

/** REQUEST SENSE, INQUIRY, GET CONFIGURATION and GET EVENT STATUS NOTIFICATION leave a unit attention pending. */
const UNDISTURBED_COMMANDS = [0x03, 0x12, 0x46, 0x4a];

interface Request extends CommandContext {
  readonly packet: DataView;
  /** 0 without a disc. */
  readonly blockCount: number;
  readonly lastSense: number;
}

/** A number is the sense of a failure. */
type Command = (request: Request) => Outcome | number;

const u16 = (value: number): number[] => [(value >> 8) & 0xff, value & 0xff];
const u32 = (value: number): number[] => [...u16(value >>> 16), ...u16(value)];
const zeros = (count: number): number[] => new Array<number>(count).fill(0);
const withLength = (bytes: number[]): number[] => [...u16(bytes.length), ...bytes];
const reply = (bytes: number[], limit: number): Outcome =>
  limit === 0 ? DONE : { kind: "reply", bytes: Uint8Array.from(bytes.slice(0, limit)) };
const needsDisc =
  (command: Command): Command =>
  (request) =>
    request.blockCount === 0 ? SENSE.noMedium : command(request);

const COMMANDS: Record<number, Command> = {
  0x00: needsDisc(() => DONE), // TEST UNIT READY
  0x03: requestSense,
  0x12: inquiry,
  0x1b: startStopUnit,
  0x1e: preventRemoval,
  0x25: needsDisc(({ blockCount }) => reply([...u32(blockCount - 1), ...u32(BLOCK_SIZE)], 8)), // READ CAPACITY
  0x28: needsDisc((request) => read(request, request.packet.getUint16(7))),
  0x2b: needsDisc(({ packet, blockCount }) => (packet.getUint32(2) < blockCount ? DONE : SENSE.badAddress)), // SEEK
  0x35: () => DONE, // SYNCHRONIZE CACHE
  0x42: needsDisc(readSubchannel),
  0x43: needsDisc(readTableOfContents),
  0x46: getConfiguration,
  0x4a: getEventStatus,
  0x51: needsDisc(readDiscInformation),
  0x52: needsDisc(readTrackInformation),
  0x5a: modeSense,
  0xa8: needsDisc((request) => read(request, request.packet.getUint32(6))),
  0xbb: () => DONE, // SET CD SPEED
  0xbd: ({ packet }) => reply(zeros(8), packet.getUint16(8)), // MECHANISM STATUS
  0xbe: needsDisc(readCd),
};

/** Drivers try commands to learn what a drive can do, so an unknown one gets its sense and no report. */
export function runPacketCommand(context: CommandContext, bytes: Uint8Array): Outcome {
  const { state, drive } = context;
  const packet = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const blockCount = state.trayOpen ? 0 : Math.floor((drive.port.medium?.size ?? 0) / BLOCK_SIZE);
  if (state.needsAttention && blockCount > 0 && !UNDISTURBED_COMMANDS.includes(bytes[0])) {
    state.needsAttention = false;
    return { kind: "failed", error: failWithSense(context, SENSE.mediumChanged) };
  }
  const outcome = COMMANDS[bytes[0]]?.({ ...context, packet, blockCount, lastSense: state.sense }) ?? SENSE.badCommand;
  state.sense = 0;
  return typeof outcome === "number" ? { kind: "failed", error: failWithSense(context, outcome) } : outcome;
}

/** @returns The error register, which holds the sense key. */
export function failWithSense({ state }: CommandContext, sense: number): number {
  state.sense = sense;
  return (sense >> 16) << 4;
}

function read({ packet, blockCount }: Request, count: number): Outcome | number {
  const first = packet.getUint32(2);
  if (count === 0) return DONE;
  if (first + count > blockCount) return SENSE.badAddress;
  return { kind: "read", offset: first * BLOCK_SIZE, length: count * BLOCK_SIZE, blockSize: BLOCK_SIZE };
}

/** An image holds the user data of each sector, and nothing else. */
function readCd(request: Request): Outcome | number {
  const fields = request.packet.getUint8(9) & 0xf8;
  if (fields === 0) return DONE;
  return fields === 0x10 ? read(request, request.packet.getUint32(5) & 0xff_ffff) : SENSE.badField;
}

function requestSense({ packet, lastSense }: Request): Outcome {
  const bytes = [0x70, 0, (lastSense >> 16) & 0xf, ...zeros(4), 10, ...zeros(4), ...u16(lastSense), ...zeros(4)];
  return reply(bytes, packet.getUint8(4));
}

function inquiry({ packet, drive }: Request): Outcome | number {
  if (packet.getUint8(1) & 1) return SENSE.badField; // Vital product data.
  const { packetVendor = "VM", packetProduct = "CD-ROM", packetRevision = "1.0" } = drive;
  const names = [...asciiBytes(packetVendor, 8), ...asciiBytes(packetProduct, 16), ...asciiBytes(packetRevision, 4)];
  return reply([0x05, 0x80, 0, 0x21, 31, 0, 0, 0, ...names], packet.getUint8(4));
}

/** The disc stays on the open tray, and is back when that closes. */
function startStopUnit({ packet, state }: Request): Outcome | number {
  const [eject, load] = [0x02, 0x03];
  const action = packet.getUint8(4) & 0xf3;
  if (action === eject && state.trayLocked) return SENSE.removalPrevented;
  if (action === eject || action === load) state.trayOpen = action === eject;
  return DONE;
}

function preventRemoval({ packet, state }: Request): Outcome {
  state.trayLocked = (packet.getUint8(4) & 1) !== 0;
  return DONE;
}

function readSubchannel({ packet }: Request): Outcome {
  const position = packet.getUint8(2) & 0x40 ? [1, DATA_TRACK, 1, 1, ...zeros(8)] : [];
  return reply([0, 0x15, ...withLength(position)], packet.getUint16(7)); // No audio is playing.
}

/** In minutes, seconds and frames, which count from two seconds before block 0. */
function timeOf(block: number): number[] {
  const frames = Math.min(block + 150, 256 * 60 * 75 - 1);
  return [0, Math.floor(frames / 75 / 60), Math.floor(frames / 75) % 60, frames % 75];
}

function readTableOfContents({ packet, blockCount }: Request): Outcome | number {
  const address = packet.getUint8(1) & 2 ? timeOf : u32;
  const firstTrack = packet.getUint8(6);
  const track = (number: number, block: number): number[] => [0, DATA_TRACK, number, 0, ...address(block)];
  const point = (number: number, value: number[]): number[] => [1, DATA_TRACK, 0, number, 0, 0, 0, ...value];
  const format = packet.getUint8(2) & 0xf || packet.getUint8(9) >> 6; // Older drivers use the last two bits.
  if (format > 2 || (format === 0 && firstTrack > 1 && firstTrack !== LEAD_OUT)) return SENSE.badField;
  const entries = [
    [firstTrack === LEAD_OUT ? [] : track(1, 0), track(LEAD_OUT, blockCount)],
    [track(1, 0)],
    [point(0xa0, [0, 1, 0, 0]), point(0xa1, [0, 1, 0, 0]), point(0xa2, timeOf(blockCount)), point(1, timeOf(0))],
  ][format];
  return reply(withLength([1, 1, ...entries.flat()]), packet.getUint16(7));
}

function getConfiguration({ packet, blockCount }: Request): Outcome {
  const current = blockCount === 0 ? PROFILE.none : blockCount > MAX_CD_BLOCKS ? PROFILE.dvd : PROFILE.cd;
  const profiles = [PROFILE.dvd, PROFILE.cd].flatMap((profile) => [...u16(profile), Number(profile === current), 0]);
  // The profile list, the core (ATAPI), and a removable medium on a tray that locks and ejects.
  const features = Object.entries({ 0: profiles, 1: u32(2), 3: [0x29, 0, 0, 0] });
  const [first, onlyOne] = [packet.getUint16(2), (packet.getUint8(1) & 3) === 2];
  const listed = features
    .filter(([code]) => (onlyOne ? Number(code) === first : Number(code) >= first))
    .flatMap(([code, data]) => [...u16(Number(code)), 0x03, data.length, ...data]);
  return reply([...u32(4 + listed.length), ...u32(current), ...listed], packet.getUint16(7));
}

function getEventStatus({ packet, state, blockCount }: Request): Outcome | number {
  const [mediaClass, noEvent, newMedium, removal] = [4, 0x80, 2, 3];
  const limit = packet.getUint16(7);
  if (!(packet.getUint8(1) & 1)) return SENSE.badField; // Only polling is supported.
  if (!(packet.getUint8(4) & (1 << mediaClass))) return reply(withLength([noEvent, 1 << mediaClass]), limit);
  const event = !state.hasMediaEvent ? 0 : blockCount > 0 ? newMedium : removal;
  if (limit > 4) state.hasMediaEvent = false; // The header alone does not use the event up.
  const status = Number(state.trayOpen) | (blockCount > 0 ? 2 : 0);
  return reply(withLength([mediaClass, 1 << mediaClass, event, status, 0, 0]), limit);
}

/** A finished disc of one session. */
function readDiscInformation({ packet }: Request): Outcome {
  return reply(withLength([0x0e, 1, 1, 1, 1, 0x20, ...zeros(26)]), packet.getUint16(7));
}

function readTrackInformation({ packet, blockCount }: Request): Outcome {
  return reply(withLength([1, 1, 0, 0x04, 0x01, 0, ...zeros(16), ...u32(blockCount)]), packet.getUint16(7));
}

function modeSense({ packet, state }: Request): Outcome | number {
  const [page, control] = [packet.getUint8(2) & 0x3f, packet.getUint8(2) >> 6];
  if (control === 3) return SENSE.cannotSave;
  const speed = u16(8467); // 48x, in kB/s.
  const mechanism = 0x29 | (state.trayLocked ? 2 : 0);
  const pages = Object.entries({
    0x01: [0, 5, 0, 0, 0, 0], // Error recovery.
    0x2a: [0x0b, 0, 0x70, 0, mechanism, 0, ...speed, 0, 0, ...u16(512), ...speed, ...zeros(6)], // Capabilities.
  }).filter(([code]) => page === 0x3f || page === Number(code));
  if (pages.length === 0) return SENSE.badField;
  const listed = pages.flatMap(([code, data]) => [Number(code), data.length, ...(control === 1 ? data.fill(0) : data)]);
  return reply(withLength([...zeros(6), ...listed]), packet.getUint16(7));
}
