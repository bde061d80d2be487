import type { Clock, GuestErrorLog, Keyboard, KeyboardLights, Timer } from "@vm/pdm";
import { EXTENDED, isPrefix, keyBytes, RELEASE_BIT, scancodesOfKey, scancodesOfText, toSet2 } from "./scancodes.js";
import { MAX_WAITING_SCANCODES, type KeyboardState } from "./state.js";

export const REPLY = { selfTestPassed: 0xaa, acknowledge: 0xfa, resend: 0xfe };

const COMMAND = {
  setLights: 0xed,
  echo: 0xee,
  scancodeSet: 0xf0,
  identify: 0xf2,
  setRepeatRate: 0xf3,
  enable: 0xf4,
  disable: 0xf5,
  setDefaults: 0xf6,
  lastForSet3: 0xfd,
  resend: 0xfe,
  reset: 0xff,
};
const IDENTITY = [0xab, 0x83];

/** A handler that reads port 0x60 and then chains to the BIOS's, which reads it again, must find the same byte. */
const BYTE_GAP_NS = 500_000;
/** The BIOS buffers 15 keys, so the guest needs time for each. */
const KEY_GAP_NS = 8_000_000;

/** The keyboard on the controller's first socket, and the host's end of it. */
export class Ps2Keyboard implements Keyboard {
  private readonly timer: Timer;
  private readonly listeners = new Set<(lights: KeyboardLights) => void>();
  private readonly keysDown = new Set<number>();
  private lastQueued = 0;
  private shownLights = 0;

  /** @param offer - Tells the controller that `take` may have a byte. */
  constructor(
    private readonly owner: { readonly state: { readonly keyboard: KeyboardState } },
    private readonly wiring: { readonly clock: Clock; readonly log: GuestErrorLog },
    private readonly offer: () => void,
  ) {
    this.timer = wiring.clock.createTimer(offer);
  }

  get lights(): KeyboardLights {
    const { lights } = this.state;
    return { scrollLock: (lights & 1) !== 0, numLock: (lights & 2) !== 0, capsLock: (lights & 4) !== 0 };
  }

  onLights(listener: (lights: KeyboardLights) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  sendScancodes(bytes: ArrayLike<number>): boolean {
    const { waiting } = this.state;
    if (waiting.length + bytes.length > MAX_WAITING_SCANCODES) return false;
    for (const byte of Uint8Array.from(bytes)) {
      const key = (this.lastQueued === EXTENDED ? EXTENDED << 8 : 0) | (byte & ~RELEASE_BIT);
      if (!(byte & RELEASE_BIT)) this.keysDown.add(key);
      else if (!isPrefix(byte)) this.keysDown.delete(key);
      waiting.push((this.lastQueued = byte));
    }
    this.offer();
    return true;
  }

  sendKey(code: string, isDown: boolean): boolean {
    const bytes = scancodesOfKey(code, isDown);
    return bytes !== undefined && this.sendScancodes(bytes);
  }

  type(text: string): void {
    if (text.length <= MAX_WAITING_SCANCODES && this.sendScancodes(scancodesOfText(text))) return;
    throw new RangeError("The keyboard's queue has no room for that text. Type some 16,000 characters at a time.");
  }

  releaseAllKeys(): void {
    this.sendScancodes([...this.keysDown].flatMap((key) => keyBytes(key, false)));
  }

  /** Derives the timer and the lights from the state. */
  resynchronize(): void {
    const { waiting, nextKeyNs } = this.state;
    if (waiting.length > 0) this.timer.arm(nextKeyNs);
    else this.timer.cancel();
    this.showLights();
  }

  /** The next byte for the controller, if there is one yet. */
  take(): number | undefined {
    const { state } = this;
    if (state.output.length === 0) this.scan();
    const byte = state.output.shift();
    state.lastOutput = byte ?? state.lastOutput;
    return byte;
  }

  /** The guest has read the last byte. */
  noteRead(): void {
    this.state.nextKeyNs = Math.max(this.state.nextKeyNs, this.wiring.clock.now() + BYTE_GAP_NS);
  }

  /** A byte from the guest. */
  receive(byte: number): void {
    const { state } = this;
    const command = state.pendingCommand;
    state.pendingCommand = 0;
    state.output = command && byte < COMMAND.setLights ? this.complete(command, byte) : this.obey(byte);
    this.showLights();
  }

  private get state(): KeyboardState {
    return this.owner.state.keyboard;
  }

  private showLights(): void {
    const { lights } = this.state;
    if (lights === this.shownLights) return;
    this.shownLights = lights;
    for (const listener of this.listeners) listener(this.lights);
  }

  private scan(): void {
    const { state } = this;
    if (!state.isScanning || state.pendingCommand || state.waiting.length === 0) return;
    const nowNs = this.wiring.clock.now();
    if (nowNs < state.nextKeyNs) return this.timer.arm(state.nextKeyNs);
    const byte = state.waiting.shift() ?? 0;
    state.output = state.scancodeSet === 1 ? [byte] : toSet2(byte);
    state.nextKeyNs = nowNs + (byte & RELEASE_BIT && !isPrefix(byte) ? KEY_GAP_NS : BYTE_GAP_NS);
  }

  private obey(command: number): number[] {
    const { state } = this;
    switch (command) {
      case COMMAND.setLights:
      case COMMAND.scancodeSet:
      case COMMAND.setRepeatRate:
        state.pendingCommand = command;
        return [REPLY.acknowledge];
      case COMMAND.echo:
        return [COMMAND.echo];
      case COMMAND.identify:
        return [REPLY.acknowledge, ...IDENTITY];
      case COMMAND.enable:
      case COMMAND.disable:
      case COMMAND.setDefaults:
        state.isScanning = command !== COMMAND.disable;
        return [REPLY.acknowledge];
      case COMMAND.resend:
        return [state.lastOutput];
      case COMMAND.reset:
        Object.assign(state, { isScanning: true, scancodeSet: 2, lights: 0 });
        return [REPLY.acknowledge, REPLY.selfTestPassed];
      default:
        return [command > COMMAND.setDefaults && command <= COMMAND.lastForSet3 ? REPLY.acknowledge : REPLY.resend];
    }
  }

  /** The repeat rate changes nothing: the host's keyboard does the repeating. */
  private complete(command: number, argument: number): number[] {
    const { state } = this;
    if (command === COMMAND.setLights) state.lights = argument & 7;
    if (command !== COMMAND.scancodeSet) return [REPLY.acknowledge];
    if (argument === 0) return [REPLY.acknowledge, state.scancodeSet];
    if (argument > 2) {
      this.wiring.log.once("keyboard.set", `The guest asked for scan code set ${argument}. The keyboard has 1 and 2.`);
      return [REPLY.resend];
    }
    state.scancodeSet = argument;
    return [REPLY.acknowledge];
  }
}
