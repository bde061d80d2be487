import { MAX_RATE_HZ, MIN_RATE_HZ, type DspState, type Sb16State, type TransferState } from "./state.js";

// The commands of DSP 4.05 (Sound Blaster Series Hardware Programming Guide, chapter 6).

export interface Command {
  readonly argumentCount: number;
  /** Absent from a command that the card takes and does not carry out. @returns The reply. */
  readonly run?: (card: Sb16State, bytes: readonly number[]) => number[] | void;
}

const [NARROW, WIDE] = [0, 1];
const COPYRIGHT = "COPYRIGHT (C) CREATIVE TECHNOLOGY LTD, 1992.\0";

function command(argumentCount: number, run?: Command["run"]): Command {
  return { argumentCount, run };
}

function change(width: number, changes: Partial<TransferState>): Command {
  return command(0, ({ dsp }) => void Object.assign(dsp.transfers[width], changes));
}

/** Lengths are sent as one less than they are. */
function lengthOf([low, high]: readonly number[]): number {
  return low + 256 * high + 1;
}

function setRate(dsp: DspState, rateHz: number): void {
  dsp.rateHz = Math.min(MAX_RATE_HZ, Math.max(MIN_RATE_HZ, Math.round(rateHz)));
}

function begin(transfer: TransferState, blockBytes: number, setting: Partial<TransferState>): void {
  Object.assign(transfer, { paused: false, blockBytes, bytesLeft: blockBytes }, setting);
}

/** The transfers of earlier cards: unsigned 8-bit mono, of the length that follows or else of the one that was set. */
function earlyTransfer(mode: TransferState["mode"], isInput: boolean, argumentCount: number): Command {
  return command(argumentCount, ({ dsp }, bytes) => {
    const blockBytes = argumentCount > 0 ? lengthOf(bytes) : dsp.blockBytes;
    begin(dsp.transfers[NARROW], blockBytes, { mode, isInput, isSigned: false, isStereo: false });
  });
}

/** 0xB0 to 0xCF. The code gives the width, the direction and the mode, and the first argument gives the format. */
function programmedTransfer(code: number): Command {
  return command(3, ({ dsp }, [format, ...length]) => {
    const width = code < 0xc0 ? WIDE : NARROW;
    begin(dsp.transfers[width], lengthOf(length) << width, {
      mode: code & 0x04 ? "auto" : "single",
      isInput: (code & 0x08) !== 0,
      isSigned: (format & 0x10) !== 0,
      isStereo: (format & 0x20) !== 0,
    });
  });
}

function switchMode(width: number, from: TransferState["mode"], to: TransferState["mode"]): Command {
  return command(0, ({ dsp }) => {
    if (dsp.transfers[width].mode === from) dsp.transfers[width].mode = to;
  });
}

const setSampleRate = command(2, ({ dsp }, [high, low]) => setRate(dsp, 256 * high + low));

const COMMANDS: Record<number, Command | undefined> = {
  0x14: earlyTransfer("single", false, 2),
  0x1c: earlyTransfer("auto", false, 0),
  0x24: earlyTransfer("single", true, 2),
  0x2c: earlyTransfer("auto", true, 0),
  0x40: command(1, ({ dsp }, [timeConstant]) => setRate(dsp, 1e6 / (256 - timeConstant))),
  0x41: setSampleRate,
  0x42: setSampleRate,
  0x45: switchMode(NARROW, "single", "auto"),
  0x47: switchMode(WIDE, "single", "auto"),
  0x48: command(2, ({ dsp }, bytes) => void (dsp.blockBytes = lengthOf(bytes))),
  0x80: earlyTransfer("silence", false, 2),
  0x90: earlyTransfer("auto", false, 0),
  0x91: earlyTransfer("single", false, 0),
  0x98: earlyTransfer("auto", true, 0),
  0x99: earlyTransfer("single", true, 0),
  0xd0: change(NARROW, { paused: true }),
  0xd1: command(0, ({ dsp }) => void (dsp.speakerOn = true)),
  0xd3: command(0, ({ dsp }) => void (dsp.speakerOn = false)),
  0xd4: change(NARROW, { paused: false }),
  0xd5: change(WIDE, { paused: true }),
  0xd6: change(WIDE, { paused: false }),
  0xd8: command(0, ({ dsp }) => [dsp.speakerOn ? 0xff : 0]),
  0xd9: switchMode(WIDE, "auto", "single"),
  0xda: switchMode(NARROW, "auto", "single"),
  0xe0: command(1, (_, [byte]) => [byte ^ 0xff]),
  0xe1: command(0, () => [4, 5]),
  0xe3: command(0, () => Array.from(COPYRIGHT, (character) => character.charCodeAt(0))),
  0xe4: command(1, (card, [byte]) => void (card.testRegister = byte)),
  0xe8: command(0, (card) => [card.testRegister]),
  0xf2: change(NARROW, { interrupting: true }),
  0xf3: change(WIDE, { interrupting: true }),
};

/** How many arguments follow commands that the card lacks: direct output, ADPCM, MIDI and the signal processor's. */
const SKIPPED_ARGUMENTS: Record<number, number | undefined> = {
  ...Object.fromEntries([0x04, 0x0f, 0x10, 0x38, 0xe2, 0xf9].map((code) => [code, 1])),
  ...Object.fromEntries([0x05, 0x0e, 0x16, 0x17, 0x74, 0x75, 0x76, 0x77].map((code) => [code, 2])),
};

export function commandOf(code: number): Command {
  if (code >= 0xb0 && code < 0xd0) return programmedTransfer(code);
  return COMMANDS[code] ?? command(SKIPPED_ARGUMENTS[code] ?? 0);
}
