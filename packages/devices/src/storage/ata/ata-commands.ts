// The commands of ATA/ATAPI-6 §8, and the queued ones of SATA.
import { DONE, type CommandContext, type Outcome } from "./command.js";
import { identify } from "./identify.js";
import { ERROR, MAX_MULTIPLE, SECTOR_SIZE, signatureOf, type TaskFile } from "./state.js";

type Command = (context: CommandContext, registers: TaskFile) => Outcome;
type Protocol = "sector" | "multiple" | "dma" | "queued";

export const DIAGNOSE_COMMAND = 0x90;
export const DEVICE_RESET_COMMAND = 0x08;
export const isQueuedCommand = (code: number): boolean => code === 0x60 || code === 0x61;

const DEVICE_LBA = 0x40;
const DEVICE_FORCE_UNIT_ACCESS = 0x80;
const ABORTED: Outcome = { kind: "failed", error: ERROR.aborted };

const ignore: Command = () => DONE;
const flush: Command = () => ({ kind: "flush" });
const describe: Command = (context) => ({ kind: "reply", bytes: identify(context) });
const aliases = (codes: number[], command: Command): Record<number, Command> =>
  Object.fromEntries(codes.map((code) => [code, command]));

const COMMON_COMMANDS: Record<number, Command> = {
  0x00: () => ABORTED, // NOP
  ...aliases([0xe0, 0xe1, 0xe2, 0xe3, 0xe6, 0x94, 0x95, 0x96, 0x97, 0x99], ignore), // STANDBY, IDLE and SLEEP
  ...aliases([0xe5, 0x98], checkPowerMode),
  0xef: setFeatures,
};

const DISK_COMMANDS: Record<number, Command> = {
  ...COMMON_COMMANDS,
  ...aliases([0x10, 0x70], ignore), // RECALIBRATE, SEEK
  ...aliases([0x20, 0x21], transfer("read", "sector", 28)),
  0x24: transfer("read", "sector", 48),
  0x25: transfer("read", "dma", 48),
  0x27: readLastAddress(48),
  0x29: transfer("read", "multiple", 48),
  ...aliases([0x30, 0x31], transfer("write", "sector", 28)),
  0x34: transfer("write", "sector", 48),
  0x35: transfer("write", "dma", 48),
  0x39: transfer("write", "multiple", 48),
  ...aliases([0x40, 0x41], verify(28)),
  0x42: verify(48),
  0x60: transfer("read", "queued", 48),
  0x61: transfer("write", "queued", 48),
  0x91: setGeometry,
  0xa1: () => ABORTED, // IDENTIFY PACKET DEVICE, with which drivers probe.
  0xc4: transfer("read", "multiple", 28),
  0xc5: transfer("write", "multiple", 28),
  0xc6: setMultiple,
  ...aliases([0xc8, 0xc9], transfer("read", "dma", 28)),
  ...aliases([0xca, 0xcb], transfer("write", "dma", 28)),
  ...aliases([0xe7, 0xea], flush),
  0xec: describe,
  0xf8: readLastAddress(28),
};

const CDROM_COMMANDS: Record<number, Command> = {
  ...COMMON_COMMANDS,
  0xa1: describe,
  0xe7: ignore,
  ...aliases([0x20, 0xec], (_context, registers) => {
    Object.assign(registers, signatureOf("cdrom"), { device: registers.device });
    return ABORTED;
  }),
};

/** Any command but PACKET and the resets. It may change the registers. */
export function runAtaCommand(context: CommandContext, code: number, registers: TaskFile): Outcome {
  const command = (context.drive.kind === "disk" ? DISK_COMMANDS : CDROM_COMMANDS)[code];
  if (command) return command(context, registers);
  context.log.once(`ata.${code}`, `The guest sent ATA command 0x${code.toString(16)}, which the drive does not have.`);
  return ABORTED;
}

/** @returns A negative number for a CHS address outside the geometry. */
function addressOf({ state }: CommandContext, registers: TaskFile, bits: 28 | 48): number {
  const { lbaLow, lbaMid, lbaHigh, device } = registers;
  const bytesAt = (shift: number): number =>
    ((lbaLow >> shift) & 0xff) | (((lbaMid >> shift) & 0xff) << 8) | (((lbaHigh >> shift) & 0xff) << 16);
  if (bits === 48) return bytesAt(8) * 2 ** 24 + bytesAt(0);
  if (device & DEVICE_LBA) return (device & 0xf) * 2 ** 24 + bytesAt(0);
  const [cylinder, head, sector] = [bytesAt(0) >> 8, device & 0xf, lbaLow & 0xff];
  if (head >= state.heads || sector < 1 || sector > state.sectorsPerTrack) return -1;
  return (cylinder * state.heads + head) * state.sectorsPerTrack + sector - 1;
}

function transfer(kind: "read" | "write", protocol: Protocol, bits: 28 | 48): Command {
  return (context, registers) => {
    const { drive, state, bus } = context;
    const { size = 0, readOnly = true } = drive.port.medium ?? {};
    const isQueued = protocol === "queued";
    const countLimit = bits === 48 ? 0x1_0000 : 0x100;
    const length = ((isQueued ? registers.features : registers.count) % countLimit || countLimit) * SECTOR_SIZE;
    const offset = addressOf(context, registers, bits) * SECTOR_SIZE;
    const isOff = (protocol === "multiple" && state.multiple === 0) || (isQueued && bus !== "serial");
    if (isOff || (kind === "write" && readOnly)) return ABORTED;
    if (offset < 0 || offset + length > size) return { kind: "failed", error: ERROR.notFound };
    const blockSize = { sector: 1, multiple: state.multiple, dma: 0, queued: 0 }[protocol] * SECTOR_SIZE;
    const isForced = isQueued && (registers.device & DEVICE_FORCE_UNIT_ACCESS) !== 0;
    return { kind, offset, length, blockSize, durable: kind === "write" && (isForced || !state.writeCache) };
  };
}

function verify(bits: 28 | 48): Command {
  return (context, registers) => {
    const outcome = transfer("read", "sector", bits)(context, registers);
    return outcome.kind === "failed" ? outcome : DONE;
  };
}

function readLastAddress(bits: 28 | 48): Command {
  return ({ drive }, registers) => {
    const last = Math.min((drive.port.medium?.size ?? 0) / SECTOR_SIZE, 2 ** bits) - 1;
    const byte = (index: number): number => Math.floor(last / 256 ** index) & 0xff;
    [registers.lbaLow, registers.lbaMid, registers.lbaHigh] = [0, 1, 2].map((i) => byte(i) | (byte(i + 3) << 8));
    if (bits === 28) registers.device = (registers.device & 0xf0) | byte(3);
    return DONE;
  };
}

function checkPowerMode(_context: CommandContext, registers: TaskFile): Outcome {
  registers.count = 0xff; // Active.
  return DONE;
}

function setGeometry({ state }: CommandContext, { count, device }: TaskFile): Outcome {
  if ((count & 0xff) === 0) return ABORTED;
  state.heads = (device & 0xf) + 1;
  state.sectorsPerTrack = count & 0xff;
  return DONE;
}

function setMultiple({ state }: CommandContext, registers: TaskFile): Outcome {
  const count = registers.count & 0xff;
  if (count > MAX_MULTIPLE || count & (count - 1)) return ABORTED;
  state.multiple = count;
  return DONE;
}

function setFeatures({ state }: CommandContext, registers: TaskFile): Outcome {
  const [feature, mode] = [registers.features & 0xff, registers.count & 0xff];
  if (feature === 0x02 || feature === 0x82) {
    state.writeCache = feature === 0x02;
    return { kind: "flush" };
  }
  if (feature === 0x03) {
    const isDma = (mode >= 0x20 && mode <= 0x22) || (mode >= 0x40 && mode <= 0x45);
    if (isDma) state.dmaMode = mode;
    return isDma || mode <= 0x0c ? DONE : ABORTED;
  }
  // Look-ahead, and whether a reset brings back the defaults: nothing depends on them.
  return [0x55, 0xaa, 0x66, 0xcc].includes(feature) ? DONE : ABORTED;
}
