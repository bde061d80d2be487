import type { Clock, GuestErrorLog, GuestMemory, InterruptLine, Keyboard, PortBus } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import { Ps2Keyboard } from "./ps2-keyboard.js";
import { Ps2Mouse, type Mouse } from "./ps2-mouse.js";
import { RELEASE_BIT, RELEASE_PREFIX, toSet1 } from "./scancodes.js";
import { initialKeyboardControllerState, keyboardControllerUnit, type KeyboardControllerState } from "./state.js";

export interface KeyboardControllerWiring {
  readonly ports: PortBus;
  /** Holds the A20 gate. */
  readonly memory: GuestMemory;
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  readonly keyboardInterrupt: InterruptLine;
  readonly mouseInterrupt: InterruptLine;
  readonly requestReset: () => void;
}

const STATUS = { outputFull: 0x01, system: 0x04, lastWasCommand: 0x08, fromMouse: 0x20 };
const CONFIG = { keyboardInterrupt: 0x01, mouseInterrupt: 0x02, keyboardOff: 0x10, mouseOff: 0x20, translate: 0x40 };
const OUTPUT_PORT = { running: 0x01, a20: 0x02, idleWires: 0xcc };
const COMMAND = {
  readRam: 0x20,
  writeRam: 0x60,
  disableMouse: 0xa7,
  enableMouse: 0xa8,
  testMouse: 0xa9,
  selfTest: 0xaa,
  testKeyboard: 0xab,
  disableKeyboard: 0xad,
  enableKeyboard: 0xae,
  readInputPort: 0xc0,
  readOutputPort: 0xd0,
  writeOutputPort: 0xd1,
  echoAsKeyboard: 0xd2,
  echoAsMouse: 0xd3,
  sendToMouse: 0xd4,
  pulseOutputs: 0xf0,
};

/** The 8042 at ports 0x60 and 0x64, with its A20 and reset outputs, and a keyboard and a mouse in its sockets. */
export class KeyboardController implements Device<KeyboardControllerState> {
  readonly unit = keyboardControllerUnit;
  state = initialKeyboardControllerState();
  readonly keyboard: Keyboard;
  readonly mouse: Mouse;
  private readonly ps2Keyboard: Ps2Keyboard;
  private readonly ps2Mouse: Ps2Mouse;
  private readonly wiring: KeyboardControllerWiring;

  constructor(wiring: KeyboardControllerWiring) {
    this.wiring = wiring;
    this.keyboard = this.ps2Keyboard = new Ps2Keyboard(this, wiring, () => this.refill());
    this.mouse = this.ps2Mouse = new Ps2Mouse(this, () => this.refill());
    wiring.ports.map(
      0x60,
      1,
      byteRegisters(this.readData.bind(this), (_, value) => {
        this.writeData(value);
        this.refill();
      }),
    );
    wiring.ports.map(
      0x64,
      1,
      byteRegisters(
        () => this.state.status,
        (_, value) => {
          this.writeCommand(value);
          this.refill();
        },
      ),
    );
  }

  reset(): void {
    this.state = initialKeyboardControllerState();
    this.resynchronize();
  }

  resynchronize(): void {
    this.ps2Keyboard.resynchronize();
    this.driveInterrupts();
  }

  private driveInterrupts(): void {
    const { status, ram } = this.state;
    const full = (status & STATUS.outputFull) !== 0;
    const fromMouse = (status & STATUS.fromMouse) !== 0;
    this.wiring.keyboardInterrupt.set(full && !fromMouse && (ram[0] & CONFIG.keyboardInterrupt) !== 0);
    this.wiring.mouseInterrupt.set(full && fromMouse && (ram[0] & CONFIG.mouseInterrupt) !== 0);
  }

  private readData(): number {
    const { status } = this.state;
    if (status & STATUS.outputFull && !(status & STATUS.fromMouse)) this.ps2Keyboard.noteRead();
    this.state.status &= ~(STATUS.outputFull | STATUS.fromMouse);
    const { output } = this.state;
    this.driveInterrupts();
    this.refill();
    return output;
  }

  private answer(byte: number, flags = 0): void {
    this.state.output = byte;
    this.state.status = (this.state.status & ~STATUS.fromMouse) | STATUS.outputFull | flags;
    this.driveInterrupts();
  }

  /** Takes the next byte from the keyboard or the mouse, if there is room for it. */
  private refill(): void {
    const { status, ram } = this.state;
    if (status & STATUS.outputFull) return;
    const key = ram[0] & CONFIG.keyboardOff ? undefined : this.takeFromKeyboard();
    if (key !== undefined) return this.answer(key);
    const byte = ram[0] & CONFIG.mouseOff ? undefined : this.ps2Mouse.take();
    if (byte !== undefined) this.answer(byte, STATUS.fromMouse);
  }

  private takeFromKeyboard(): number | undefined {
    const byte = this.ps2Keyboard.take();
    if (byte === undefined || !(this.state.ram[0] & CONFIG.translate)) return byte;
    return byte === RELEASE_PREFIX ? toSet1(this.ps2Keyboard.take() ?? 0) | RELEASE_BIT : toSet1(byte);
  }

  private writeCommand(command: number): void {
    const { state } = this;
    const { memory, requestReset, log } = this.wiring;
    state.status |= STATUS.lastWasCommand;
    state.pendingCommand = 0;
    if ((command & 0xe0) === COMMAND.readRam) return this.answer(state.ram[command & 0x1f]);
    if (command >= COMMAND.pulseOutputs) return command & OUTPUT_PORT.running ? undefined : requestReset();
    if (
      (command & 0xe0) === COMMAND.writeRam ||
      (command >= COMMAND.writeOutputPort && command <= COMMAND.sendToMouse)
    ) {
      state.pendingCommand = command;
      return;
    }
    switch (command) {
      case COMMAND.disableMouse:
        state.ram[0] |= CONFIG.mouseOff;
        return;
      case COMMAND.enableMouse:
        state.ram[0] &= ~CONFIG.mouseOff;
        return;
      case COMMAND.disableKeyboard:
        state.ram[0] |= CONFIG.keyboardOff;
        return;
      case COMMAND.enableKeyboard:
        state.ram[0] &= ~CONFIG.keyboardOff;
        return;
      case COMMAND.selfTest:
        return this.answer(0x55, STATUS.system);
      case COMMAND.testMouse:
      case COMMAND.testKeyboard:
        return this.answer(0);
      case COMMAND.readInputPort:
        return this.answer(0x80);
      case COMMAND.readOutputPort:
        return this.answer(OUTPUT_PORT.idleWires | OUTPUT_PORT.running | (memory.a20Enabled ? OUTPUT_PORT.a20 : 0));
      default:
        log.once("8042.command", `The guest sent the unknown keyboard controller command 0x${command.toString(16)}.`);
    }
  }

  private writeData(value: number): void {
    const { state } = this;
    const command = state.pendingCommand;
    state.pendingCommand = 0;
    state.status &= ~STATUS.lastWasCommand;
    if ((command & 0xe0) === COMMAND.writeRam) {
      state.ram[command & 0x1f] = value;
      state.status = (state.status & ~STATUS.system) | (state.ram[0] & STATUS.system);
      this.driveInterrupts();
    } else if (command === COMMAND.writeOutputPort) {
      this.wiring.memory.a20Enabled = (value & OUTPUT_PORT.a20) !== 0;
      if (!(value & OUTPUT_PORT.running)) this.wiring.requestReset();
    } else if (command === COMMAND.echoAsKeyboard || command === COMMAND.echoAsMouse) {
      this.answer(value, command === COMMAND.echoAsMouse ? STATUS.fromMouse : 0);
    } else if (command === COMMAND.sendToMouse) {
      state.ram[0] &= ~CONFIG.mouseOff;
      this.ps2Mouse.receive(value);
    } else {
      state.ram[0] &= ~CONFIG.keyboardOff;
      this.ps2Keyboard.receive(value);
    }
  }
}
