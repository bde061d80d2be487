import { PciFunction, type PciSlot, type RegisterHandler } from "@vm/pdm";
import type { UnitReader, UnitWriter } from "@vm/ssm";
import { Dispatcher } from "../hgcm/dispatcher.js";
import { Listeners } from "../listeners.js";
import { AbsolutePointer } from "./absolute-pointer.js";
import { Balloon } from "./balloon.js";
import { CredentialStore } from "./credentials.js";
import { DisplayHints } from "./display-hints.js";
import { guestReports, runLevelOf } from "./guest-reports.js";
import { Heartbeat } from "./heartbeat.js";
import { hostFacts } from "./host-facts.js";
import { DeviceEvent, RequestType } from "./protocol.js";
import { RequestPort, withWords, type RequestTable } from "./request.js";
import { initialRegisters, vmmDevUnit, type DeviceCore, type Registers, type VmmDevState } from "./state.js";
import type { Credentials, DisplayHint, GuestAdditions, GuestEvent, GuestStatus } from "./types.js";
import type { VmmDevWiring } from "./wiring.js";

const PORT_COUNT = 32;
const REQUEST_PORT = 0;
const MEMORY_SIZE = 4096;
const MEMORY_VERSION = 1;
const DEFAULT_HEARTBEAT_INTERVAL_NS = 2e9;

/** VirtualBox's PCI device for the Guest Additions. The guest writes the address of a request to its first port. */
export class VmmDev implements GuestAdditions {
  readonly pci: PciFunction;
  readonly unit: {
    readonly version: number;
    write(writer: UnitWriter, state: object): void;
    read(reader: UnitReader): object;
  } = vmmDevUnit;
  /** `moveTo` takes fractions of the desktop's width and height. */
  readonly pointer: { readonly isInUse: boolean; moveTo(x: number, y: number): void };
  private readonly registers = initialRegisters();
  private readonly listeners = new Listeners<GuestEvent>();
  private readonly hgcm: Dispatcher;
  private readonly heartbeat: Heartbeat;
  private readonly balloon: Balloon;
  private readonly hints: DisplayHints;
  private readonly credentials: CredentialStore;
  private loaded: VmmDevState | undefined;
  private isSwitchedOn = false;

  constructor(slot: PciSlot, wiring: VmmDevWiring) {
    const { memory } = slot;
    const { heartbeatIntervalNs = DEFAULT_HEARTBEAT_INTERVAL_NS, heartbeatTimeoutNs = 2 * heartbeatIntervalNs } =
      wiring;
    const core: DeviceCore = {
      registers: this.registers,
      raise: (event) => this.raise(event),
      tellHost: (event) => this.listeners.tell(event),
    };
    const pointer = (this.pointer = new AbsolutePointer(core));
    this.hgcm = new Dispatcher({ ...wiring, memory, raiseEvent: () => this.raise(DeviceEvent.HGCM) });
    this.heartbeat = new Heartbeat(core, wiring.clock, heartbeatIntervalNs, heartbeatTimeoutNs);
    this.balloon = new Balloon(core, memory, wiring.ramMib);
    this.hints = new DisplayHints(core, wiring.monitorCount);
    this.credentials = new CredentialStore(wiring.keepsCredentials ?? false);

    const parts = [this.hgcm, this.heartbeat, this.balloon, this.hints, this.credentials, pointer];
    const tables = [
      this.eventRequests(),
      hostFacts(wiring),
      guestReports(core),
      ...parts.map(({ requests }) => requests),
    ];
    const requestPort = new RequestPort(Object.assign({}, ...tables), memory, wiring.log);
    const ports: RegisterHandler = {
      read: () => 0xffff_ffff,
      write: (offset, size, address) => {
        if (offset === REQUEST_PORT && size === 4) requestPort.perform(address);
      },
    };
    this.pci = new PciFunction(slot, {
      vendorId: 0x80ee,
      deviceId: 0xcafe,
      classCode: 0x08_80_00,
      hasInterrupt: true,
      bars: [
        { kind: "ports", size: PORT_COUNT, handler: ports },
        { kind: "mmio", size: MEMORY_SIZE, handler: this.sharedMemory() },
      ],
    });
  }

  /** The registers, the clients and what their services save, all of one instant. */
  get state(): object {
    return this.loaded ?? { ...this.pci.state, ...this.registers, ...this.hgcm.save() };
  }

  set state(state: object) {
    this.loaded = state as VmmDevState;
  }

  get status(): GuestStatus {
    const { version, heartbeat, balloonTargetMib, balloonMib, freeMemoryMib } = this.registers;
    return {
      runLevel: runLevelOf(this.registers),
      version: version && `${version.major}.${version.minor}.${version.build}`,
      revision: version?.revision,
      heartbeat,
      balloonTargetMib,
      balloonMib,
      freeMemoryMib,
    };
  }

  setBalloon(sizeMib: number): void {
    this.balloon.setTarget(sizeMib);
  }

  setDisplayHint(hint: DisplayHint): void {
    this.hints.set(hint);
  }

  setCredentials(credentials: Credentials): void {
    this.credentials.set(credentials);
  }

  onEvent(listener: (event: GuestEvent) => void): () => void {
    return this.listeners.add(listener);
  }

  /** What the host has asked for still stands, and the next driver hears of it. */
  reset(): void {
    const { balloonTargetMib, hints, hasDriver } = this.registers;
    this.heartbeat.stop();
    this.pci.reset();
    Object.assign(this.registers, initialRegisters(), { balloonTargetMib, hints });
    if (balloonTargetMib > 0) this.raise(DeviceEvent.BALLOON_CHANGE_REQUEST);
    for (const hint of hints) hint.isNew = true;
    this.hints.announce();
    // The first reset switches the machine on, and must not undo what the host has prepared for it.
    if (this.isSwitchedOn) {
      this.credentials.clear();
      this.hgcm.reset();
    }
    this.isSwitchedOn = true;
    if (hasDriver) this.listeners.tell({ kind: "run-level", runLevel: 0 });
  }

  /** @throws {@link GuestServiceError} if a service that the guest uses is missing, or refuses what it saved. */
  resynchronize(): void {
    const { loaded } = this;
    this.loaded = undefined;
    if (loaded) {
      const names = Object.keys(this.registers) as (keyof Registers)[];
      Object.assign(this.registers, Object.fromEntries(names.map((name) => [name, loaded[name]])));
      this.pci.restore(loaded);
      this.hgcm.restore(loaded);
    }
    this.heartbeat.resynchronize();
    this.driveInterrupt();
  }

  /** Resolves once the promises of all services have settled. Await it, with the guest paused, before a save. */
  quiesce(): Promise<void> {
    return this.hgcm.quiesce();
  }

  /** Disconnects the clients, and closes the services. */
  close(): void {
    this.hgcm.close();
  }

  private get interruptingEvents(): number {
    return this.registers.pendingEvents & this.registers.eventFilter;
  }

  private raise(event: number): void {
    this.registers.pendingEvents = (this.registers.pendingEvents | event) >>> 0;
    this.driveInterrupt();
  }

  private driveInterrupt(): void {
    this.pci.setInterrupt(this.interruptingEvents !== 0);
  }

  private eventRequests(): RequestTable {
    const { registers } = this;
    return {
      [RequestType.ACKNOWLEDGE_EVENTS]: withWords(1, (request) => {
        request.setWords(0, this.interruptingEvents);
        registers.pendingEvents = (registers.pendingEvents & ~registers.eventFilter) >>> 0;
        this.driveInterrupt();
      }),
      [RequestType.CTL_GUEST_FILTER_MASK]: withWords(2, (request) => {
        registers.eventFilter = ((registers.eventFilter | request.word(0)) & ~request.word(1)) >>> 0;
        this.driveInterrupt();
      }),
    };
  }

  /** `struct vmmdev_memory`: its size, its version, and whether the device is the one that interrupts. */
  private sharedMemory(): RegisterHandler {
    return {
      read: (offset, size) => {
        const word = [MEMORY_SIZE, MEMORY_VERSION, Number(this.interruptingEvents !== 0)][offset >> 2] ?? 0;
        return (word >>> (8 * (offset & 3))) & (-1 >>> (32 - 8 * size));
      },
      write: () => undefined,
    };
  }
}
