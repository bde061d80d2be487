import { REPLY } from "./ps2-keyboard.js";
import { MAX_OUTPUT_BYTES, MOUSE_DEFAULTS, type MouseState } from "./state.js";

/** The host's end of a mouse. */
export interface Mouse {
  /** Moves it right and down, and turns its wheel down, by whole steps. */
  move(dx: number, dy: number, notches: number): void;
  /** From bit 0: left, right, middle, back and forward. */
  setButtons(buttons: number): void;
}

const COMMAND = {
  scaleOff: 0xe6,
  scaleOn: 0xe7,
  setResolution: 0xe8,
  readStatus: 0xe9,
  streamMode: 0xea,
  readPacket: 0xeb,
  echoOff: 0xec,
  echoOn: 0xee,
  remoteMode: 0xf0,
  identify: 0xf2,
  setSampleRate: 0xf3,
  enable: 0xf4,
  disable: 0xf5,
  setDefaults: 0xf6,
  reset: 0xff,
};

/** The commands that only change settings. */
const SETTINGS: Record<number, Partial<MouseState>> = {
  [COMMAND.scaleOff]: { isScaled: false },
  [COMMAND.scaleOn]: { isScaled: true },
  [COMMAND.setResolution]: { pendingCommand: COMMAND.setResolution },
  [COMMAND.streamMode]: { isRemote: false },
  [COMMAND.echoOff]: { isEchoing: false },
  [COMMAND.echoOn]: { isEchoing: true },
  [COMMAND.remoteMode]: { isRemote: true },
  [COMMAND.setSampleRate]: { pendingCommand: COMMAND.setSampleRate },
  [COMMAND.enable]: { isReporting: true },
  [COMMAND.disable]: { isReporting: false },
  [COMMAND.setDefaults]: MOUSE_DEFAULTS,
};

const ID = { plain: 0, wheel: 3, fiveButtons: 4 };
/** A driver unlocks the wheel with the sample rates 200, 100, 80, and five buttons with 200, 200, 80. */
const KNOCKS: Record<number, number> = { 0xc8_64_50: ID.wheel, 0xc8_c8_50: ID.fiveButtons };
const AT_REST = { dx: 0, dy: 0, dz: 0 };
const PACKET_BYTES = 4;

const clamp = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value)) | 0;

/** An IntelliMouse Explorer on the controller's second socket. The host's steps pass unscaled. */
export class Ps2Mouse implements Mouse {
  /** @param offer - Tells the controller that `take` may have a byte. */
  constructor(
    private readonly owner: { readonly state: { readonly mouse: MouseState } },
    private readonly offer: () => void,
  ) {}

  move(dx: number, dy: number, notches: number): void {
    const { state } = this;
    if (!state.isReporting && !state.isRemote) return;
    state.dx = clamp(state.dx + dx, 0x7fff);
    state.dy = clamp(state.dy - dy, 0x7fff);
    state.dz = state.id === ID.plain ? 0 : clamp(state.dz + notches, 0x7fff);
    this.offer();
  }

  setButtons(buttons: number): void {
    const { state } = this;
    if (state.buttons === (buttons & 0x1f)) return;
    const hasRoom = (packets: number): boolean => state.output.length + packets * PACKET_BYTES <= MAX_OUTPUT_BYTES;
    // A click belongs where the movement so far ends.
    while (this.isStreaming && this.hasMoved && hasRoom(2)) state.output.push(...this.packet());
    state.buttons = buttons & 0x1f;
    if (this.isStreaming && hasRoom(1)) state.output.push(...this.packet());
    this.offer();
  }

  /** The next byte for the controller. Movements add up until the guest has read the last packet. */
  take(): number | undefined {
    const { state } = this;
    if (state.output.length === 0 && this.isStreaming && this.hasMoved) state.output = this.packet();
    return state.output.shift();
  }

  /** A byte from the guest. */
  receive(byte: number): void {
    const { state } = this;
    const command = state.pendingCommand;
    state.pendingCommand = 0;
    if (state.isEchoing && byte !== COMMAND.echoOff && byte !== COMMAND.reset) state.output = [byte];
    else state.output = command ? this.complete(command, byte) : this.obey(byte);
    if (byte !== COMMAND.readPacket) Object.assign(state, AT_REST);
  }

  private get state(): MouseState {
    return this.owner.state.mouse;
  }

  private get isStreaming(): boolean {
    const { isReporting, isRemote, isEchoing, pendingCommand } = this.state;
    return isReporting && !isRemote && !isEchoing && !pendingCommand;
  }

  private get hasMoved(): boolean {
    const { dx, dy, dz } = this.state;
    return (dx | dy | dz) !== 0;
  }

  private packet(): number[] {
    const { state } = this;
    const [dx, dy, dz] = [clamp(state.dx, 127), clamp(state.dy, 127), clamp(state.dz, 7)];
    state.dx -= dx;
    state.dy -= dy;
    state.dz -= dz;
    const bytes = [0x08 | (state.buttons & 7) | (dx < 0 ? 0x10 : 0) | (dy < 0 ? 0x20 : 0), dx & 0xff, dy & 0xff];
    if (state.id === ID.plain) return bytes;
    return [...bytes, state.id === ID.wheel ? dz & 0xff : (dz & 0x0f) | ((state.buttons & 0x18) << 1)];
  }

  private obey(command: number): number[] {
    const { state } = this;
    switch (command) {
      case COMMAND.readStatus: {
        const buttons = ((state.buttons & 1) << 2) | ((state.buttons & 4) >> 1) | ((state.buttons & 2) >> 1);
        const modes = (state.isRemote ? 0x40 : 0) | (state.isReporting ? 0x20 : 0) | (state.isScaled ? 0x10 : 0);
        return [REPLY.acknowledge, modes | buttons, state.resolution, state.sampleRates & 0xff];
      }
      case COMMAND.readPacket:
        return [REPLY.acknowledge, ...this.packet()];
      case COMMAND.identify:
        return [REPLY.acknowledge, state.id];
      case COMMAND.reset:
        Object.assign(state, MOUSE_DEFAULTS, { id: ID.plain, isEchoing: false });
        return [REPLY.acknowledge, REPLY.selfTestPassed, ID.plain];
      default:
        Object.assign(state, SETTINGS[command]);
        return [command in SETTINGS ? REPLY.acknowledge : REPLY.resend];
    }
  }

  private complete(command: number, argument: number): number[] {
    const { state } = this;
    if (command === COMMAND.setResolution) {
      state.resolution = argument & 3;
    } else {
      state.sampleRates = ((state.sampleRates << 8) | argument) & 0xff_ffff;
      state.id = KNOCKS[state.sampleRates] ?? state.id;
    }
    return [REPLY.acknowledge];
  }
}
