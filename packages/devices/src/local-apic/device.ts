import { PAGE_SIZE } from "@vm/pdm";
import type { Clock, GuestErrorLog, GuestMemory, InterruptController, Mapping, Timer } from "@vm/pdm";
import type { Device } from "../device.js";
import type { ApicBus, ApicBusMember } from "./bus.js";
import { decodeMessage, DELIVERY, type ApicMessage } from "./message.js";
import { indexIn, LVT_WRITABLE, REGISTER, registerPage, VERSION } from "./registers.js";
import {
  BASE_ENABLED,
  initialLocalApicState,
  LVT_ERROR,
  LVT_LINT0,
  LVT_MASKED,
  LVT_TIMER,
  localApicUnit,
  type LocalApicState,
} from "./state.js";
import { countDownFrom, currentCount, expire } from "./timer.js";
import { hasVector, highestVector, putVector } from "./vectors.js";

/** The signals from a local APIC to its processor. */
export interface ProcessorPins {
  setInterruptLine(high: boolean): void;
  raiseNmi(): void;
  init(): void;
  /** A start-up IPI: begin in real mode at this page. */
  startup(page: number): void;
}

export interface LocalApicWiring {
  readonly bus: ApicBus;
  readonly memory: GuestMemory;
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  readonly processor: ProcessorPins;
  /** Gives the vector of an ExtINT interrupt. */
  readonly pic: { acknowledge(): number };
}

const SOFTWARE_ENABLED = 1 << 8;
const COMMAND_ASSERT = 1 << 14;
const FIRST_LEGAL_VECTOR = 16;
const ERROR_SENT_ILLEGAL_VECTOR = 1 << 5;
const ERROR_RECEIVED_ILLEGAL_VECTOR = 1 << 6;
/** Periodic interrupts that come faster are merged, so that a guest cannot spend all of the host's time on them. */
const MIN_TIMER_INTERVAL_NS = 10_000;

/** A processor's xAPIC: SDM vol. 3A, chapter 11. Its ID is the number of APICs that joined the bus before it. */
export class LocalApic implements Device<LocalApicState>, InterruptController, ApicBusMember {
  state: LocalApicState;
  readonly unit: Device<LocalApicState>["unit"] = localApicUnit;
  private readonly wiring: LocalApicWiring;
  private readonly initialId: number;
  private readonly timer: Timer;
  private page: { address: number; mapping: Mapping } | undefined;

  constructor(wiring: LocalApicWiring) {
    this.wiring = wiring;
    this.initialId = wiring.bus.members.push(this) - 1;
    this.state = initialLocalApicState(this.initialId);
    this.timer = wiring.clock.createTimer(() => this.catchUpTimer());
    this.mapPage();
  }

  get taskPriority(): number {
    return this.state.taskPriority;
  }

  set taskPriority(value: number) {
    this.state.taskPriority = value & 0xff;
    this.driveProcessor();
  }

  get baseRegister(): bigint {
    return BigInt(this.state.base);
  }

  set baseRegister(value: bigint) {
    this.state.base = Number(value);
    if (this.hardwareEnabled) this.resynchronize();
    else this.clearRegisters();
  }

  get arbitrationPriority(): number {
    return this.softwareEnabled ? this.processorPriority : 0x100;
  }

  acknowledge(): number {
    const { state } = this;
    let vector = this.deliverableVector();
    if (this.externalRequested) {
      state.externalPending = false;
      vector = this.wiring.pic.acknowledge();
    } else if (vector === 0) {
      vector = state.spuriousVector & 0xff;
    } else {
      putVector(state.requested, vector, false);
      putVector(state.inService, vector, true);
    }
    this.driveProcessor();
    return vector;
  }

  /** The pin that the PIC's output is wired to. */
  setLint0(high: boolean): void {
    if (high === this.state.lint0High) return;
    this.state.lint0High = high;
    if (high) this.raiseLocal(LVT_LINT0);
    this.driveProcessor();
  }

  /** §11.6.2. */
  isAddressedBy({ destination, logical }: ApicMessage): boolean {
    const { id, logicalId, destinationModel } = this.state;
    if (destination === 0xff) return true;
    if (!logical) return destination === id;
    if (destinationModel === 0xf) return (destination & logicalId) !== 0;
    return destination >> 4 === logicalId >> 4 && (destination & logicalId & 0xf) !== 0;
  }

  receive({ deliveryMode, vector, levelTriggered }: ApicMessage): void {
    if (!this.hardwareEnabled) return;
    const { processor, log } = this.wiring;
    switch (deliveryMode) {
      case DELIVERY.fixed:
      case DELIVERY.lowestPriority:
        return this.request(vector, levelTriggered);
      case DELIVERY.nmi:
        return processor.raiseNmi();
      case DELIVERY.init:
        this.clearRegisters();
        return processor.init();
      case DELIVERY.startup:
        return processor.startup(vector);
      case DELIVERY.external:
        this.state.externalPending = true;
        return this.driveProcessor();
      default:
        log.once(
          "apic.delivery",
          `The guest sent an interrupt in APIC delivery mode ${deliveryMode}, which is not supported.`,
        );
    }
  }

  readRegister(offset: number): number {
    const { state } = this;
    switch (offset) {
      case REGISTER.id:
        return state.id << 24;
      case REGISTER.version:
        return VERSION;
      case REGISTER.taskPriority:
        return state.taskPriority;
      case REGISTER.processorPriority:
        return this.processorPriority;
      case REGISTER.logicalDestination:
        return state.logicalId << 24;
      case REGISTER.destinationFormat:
        return (state.destinationModel << 28) | 0x0fff_ffff;
      case REGISTER.spuriousVector:
        return state.spuriousVector;
      case REGISTER.errorStatus:
        return state.errorStatus;
      case REGISTER.commandLow:
        return state.commandLow;
      case REGISTER.commandHigh:
        return state.commandHigh;
      case REGISTER.timerInitialCount:
        return state.timerInitialCount;
      case REGISTER.timerCurrentCount:
        return currentCount(state, this.catchUpTimer());
      case REGISTER.timerDivide:
        return state.timerDivide;
    }
    for (const row of ["inService", "levelTriggered", "requested", "localVectors"] as const) {
      const index = indexIn(REGISTER[row], state[row].length, offset);
      if (index >= 0) return state[row][index];
    }
    return 0;
  }

  writeRegister(offset: number, value: number): void {
    const { state } = this;
    switch (offset) {
      case REGISTER.endOfInterrupt:
        return this.endInterrupt();
      case REGISTER.commandLow:
        return this.sendCommand(value);
      case REGISTER.id:
        state.id = value >>> 24;
        return;
      case REGISTER.taskPriority:
        this.taskPriority = value;
        return;
      case REGISTER.logicalDestination:
        state.logicalId = value >>> 24;
        return;
      case REGISTER.destinationFormat:
        state.destinationModel = value >>> 28;
        return;
      case REGISTER.commandHigh:
        state.commandHigh = (value & 0xff00_0000) >>> 0;
        return;
      case REGISTER.errorStatus:
        state.errorStatus = state.newErrors;
        state.newErrors = 0;
        return;
      default:
        this.writeTimedRegister(offset, value);
    }
  }

  reset(): void {
    this.state = initialLocalApicState(this.initialId);
    this.resynchronize();
  }

  resynchronize(): void {
    this.mapPage();
    this.armTimer(0);
    this.driveProcessor();
  }

  private get hardwareEnabled(): boolean {
    return (this.state.base & BASE_ENABLED) !== 0;
  }

  private get softwareEnabled(): boolean {
    return (this.state.spuriousVector & SOFTWARE_ENABLED) !== 0;
  }

  private get processorPriority(): number {
    return Math.max(this.state.taskPriority, highestVector(this.state.inService) & 0xf0);
  }

  /** With the APIC switched off, LINT0 is the processor's INTR pin. */
  private get externalRequested(): boolean {
    const { externalPending, lint0High, localVectors } = this.state;
    const virtualWire = (localVectors[LVT_LINT0] & (LVT_MASKED | 0x700)) === DELIVERY.external << 8;
    return externalPending || (lint0High && (virtualWire || !this.hardwareEnabled));
  }

  /** Zero if there is none. */
  private deliverableVector(): number {
    const vector = highestVector(this.state.requested);
    return vector >> 4 > this.processorPriority >> 4 ? vector : 0;
  }

  private driveProcessor(): void {
    this.wiring.processor.setInterruptLine(this.externalRequested || this.deliverableVector() !== 0);
  }

  private request(vector: number, levelTriggered: boolean): void {
    if (!this.softwareEnabled) return;
    if (vector < FIRST_LEGAL_VECTOR) return this.noteError(ERROR_RECEIVED_ILLEGAL_VECTOR);
    putVector(this.state.requested, vector, true);
    putVector(this.state.levelTriggered, vector, levelTriggered);
    this.driveProcessor();
  }

  private raiseLocal(index: number): void {
    const entry = this.state.localVectors[index];
    if (entry & LVT_MASKED) return;
    const message = decodeMessage(entry & 0x7ff, 0);
    if (message.deliveryMode !== DELIVERY.external) this.receive(message);
  }

  /** Only the first error of a kind interrupts, which also ends the chain when the error's own vector is illegal. */
  private noteError(error: number): void {
    if (this.state.newErrors & error) return;
    this.state.newErrors |= error;
    this.raiseLocal(LVT_ERROR);
  }

  private endInterrupt(): void {
    const vector = highestVector(this.state.inService);
    putVector(this.state.inService, vector, false);
    if (hasVector(this.state.levelTriggered, vector)) this.wiring.bus.onEndOfInterrupt?.(vector);
    this.driveProcessor();
  }

  private sendCommand(command: number): void {
    const { bus } = this.wiring;
    this.state.commandLow = command & 0xc_cfff;
    const { levelTriggered, ...message } = decodeMessage(command, this.state.commandHigh);
    // "INIT level de-assert" concerns only the bus arbitration of older processors.
    if (message.deliveryMode === DELIVERY.init && levelTriggered && !(command & COMMAND_ASSERT)) return;
    if (message.deliveryMode <= DELIVERY.lowestPriority && message.vector < FIRST_LEGAL_VECTOR) {
      this.noteError(ERROR_SENT_ILLEGAL_VECTOR);
    }
    const shorthands = [undefined, [this], bus.members, bus.members.filter((member) => member !== this)];
    bus.send({ ...message, levelTriggered: false }, shorthands[(command >> 18) & 3]);
  }

  /** The registers that bear on the timer. An expiry that came before the write counts under the old values. */
  private writeTimedRegister(offset: number, value: number): void {
    const { state } = this;
    const nowNs = this.catchUpTimer();
    const entry = indexIn(REGISTER.localVectors, LVT_WRITABLE.length, offset);
    if (offset === REGISTER.timerInitialCount) {
      state.timerInitialCount = value;
      countDownFrom(state, value, nowNs);
    } else if (offset === REGISTER.timerDivide) {
      const count = currentCount(state, nowNs);
      state.timerDivide = value & 0xb;
      countDownFrom(state, count, nowNs);
    } else if (offset === REGISTER.spuriousVector) {
      state.spuriousVector = value & 0x3ff;
      if (!this.softwareEnabled) state.localVectors = state.localVectors.map((vector) => vector | LVT_MASKED);
    } else if (entry >= 0) {
      state.localVectors[entry] = (value & LVT_WRITABLE[entry]) | (this.softwareEnabled ? 0 : LVT_MASKED);
    }
    this.armTimer(0);
    this.driveProcessor();
  }

  /** @returns The present time. */
  private catchUpTimer(): number {
    const nowNs = this.wiring.clock.now();
    if (expire(this.state, nowNs)) {
      this.raiseLocal(LVT_TIMER);
      this.armTimer(nowNs + MIN_TIMER_INTERVAL_NS);
    }
    return nowNs;
  }

  private armTimer(earliestNs: number): void {
    const { timerRunning, timerEndNs, localVectors } = this.state;
    if (timerRunning && !(localVectors[LVT_TIMER] & LVT_MASKED)) this.timer.arm(Math.max(timerEndNs, earliestNs));
    else this.timer.cancel();
  }

  /** §11.4.7.3: INIT keeps the ID and the base address. */
  private clearRegisters(): void {
    const { base, id, lint0High } = this.state;
    this.state = { ...initialLocalApicState(id), base, lint0High };
    this.resynchronize();
  }

  private mapPage(): void {
    const { memory, bus } = this.wiring;
    const address = this.hardwareEnabled ? this.state.base - (this.state.base % PAGE_SIZE) : undefined;
    if (address === this.page?.address) return;
    this.page?.mapping.unmap();
    this.page =
      address === undefined ? undefined : { address, mapping: memory.mapMmio(address, PAGE_SIZE, registerPage(bus)) };
  }
}
