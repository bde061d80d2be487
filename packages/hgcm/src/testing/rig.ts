// VMMDev on a bare board, with the guest's half of its protocol.
import { createGuestErrorLog, GuestMemory, PortBus, TimerQueue } from "@vm/pdm";
import { SavedStateManager } from "@vm/ssm";
import { VmmDev } from "../index.js";

export const RAM_BYTES = 16 * 2 ** 20;
export const PORT = 0xd000;
export const MMIO = 0xe000_0000;
/** Linear addresses from here map to RAM with their pages in reverse order. */
export const LINEAR = 0x4000_0000;

export const u32s = (...values) => Buffer.from(Uint32Array.from(values).buffer);
export const cString = (text) => Buffer.from(`${text}\0`);

/** One at a time: the rigs of a test file share their RAM, as a resumed machine would have it. */
const memory = new GuestMemory(RAM_BYTES);
const ram = memory.allocate("ram", RAM_BYTES);
memory.map(0, ram);

export class Rig {
  ram = Buffer.from(ram.bytes.buffer, ram.bytes.byteOffset, RAM_BYTES);
  memory = memory;
  ports = new PortBus();
  timers = new TimerQueue();
  nowNs = 0;
  isInterrupting = false;
  reports = [];
  events = [];
  hostWork = 0;
  free = 0x1000;

  constructor(services = [], wiring = {}) {
    const slot = { memory, ports: this.ports, interrupt: { set: (high) => (this.isInterrupting = high) } };
    this.device = new VmmDev(slot, {
      clock: { now: () => this.nowNs, createTimer: (onExpiry) => this.timers.createTimer(onExpiry) },
      log: createGuestErrorLog((message) => this.reports.push(message)),
      ramMib: 16,
      monitorCount: 2,
      services,
      dateMs: () => 1_700_000_000_123,
      fillRandom: (bytes) => bytes.fill(7),
      translate: (address) =>
        address >= LINEAR && address < LINEAR + RAM_BYTES ? reversed(Number(address) - LINEAR) : undefined,
      beginHostWork: () => (this.hostWork++, () => this.hostWork--),
      ...wiring,
    });
    this.device.onEvent((event) => this.events.push(event));
    this.reset();
  }

  /** Resets the device, and does what a BIOS and a driver would. */
  reset() {
    this.device.reset();
    this.device.pci.write(0x10, 4, PORT);
    this.device.pci.write(0x04, 2, 1);
    this.request(42, u32s(~0, 0));
  }

  pass(ns = 0) {
    this.nowNs += ns;
    while (this.timers.fireNext(this.nowNs));
  }

  allocate(size) {
    const length = Math.ceil((size + 1) / 4096) * 4096;
    if (this.free + length > RAM_BYTES / 2) this.free = 0x1000;
    return (this.free += length) - length;
  }

  /** @returns Live views of the request. */
  request(type, body = Buffer.alloc(0), { size = 24 + body.length, version = 0x10001 } = {}) {
    const address = this.allocate(24 + body.length);
    const bytes = this.ram.subarray(address, address + 24 + body.length);
    bytes.set(Buffer.concat([u32s(size, version, type, -1, 0, 0x8b), body]));
    this.ports.write(PORT, 4, address);
    const words = Array.from({ length: body.length >> 2 }, (_, index) => bytes.readUInt32LE(24 + 4 * index));
    return { address, status: bytes.readInt32LE(12), body: bytes.subarray(24), words };
  }

  acknowledge() {
    return this.request(41, u32s(0)).words[0];
  }

  connect(name) {
    const { status, words } = this.request(
      60,
      Buffer.concat([u32s(0, 0, 2), Buffer.concat([cString(name)], 128), u32s(0)]),
    );
    return status < 0 ? status : words.at(-1);
  }

  disconnect(client) {
    return this.request(61, u32s(0, 0, client)).status;
  }

  /**
   * A parameter is a number, a bigint, a Buffer, or `{ raw }` with its bytes. Buffers start in the middle of a page.
   * @returns The call, whose `status` is undefined until it is done.
   */
  call(client, functionNumber, parameters = [], { bits = 64, via = "pages" } = {}) {
    const stride = bits === 64 ? 16 : 12;
    let lists = Buffer.alloc(0);
    const readers = [];
    const encoded = parameters.map((parameter, index) => {
      const at = 20 + index * stride + 4;
      if (parameter.raw) return parameter.raw;
      if (typeof parameter === "number") {
        readers[index] = (body) => body.readUInt32LE(at);
        return u32s(1, parameter);
      }
      if (typeof parameter === "bigint") {
        readers[index] = (body) => body.readBigUInt64LE(at);
        return Buffer.concat([u32s(2), Buffer.from(BigUint64Array.of(parameter).buffer)]);
      }
      const { length } = parameter;
      const start = this.allocate(length + 4000) + 4000;
      const physical = (offset) => (via === "physical" ? start + offset : reversed(start + offset));
      parameter.forEach((byte, offset) => (this.ram[physical(offset)] = byte));
      readers[index] = () => Buffer.from(parameter.map((_, offset) => this.ram[physical(offset)]));
      if (via !== "pages") return via === "linear" ? u32s(4, length, LINEAR + start) : u32s(3, length, start);
      const pages = Array.from({ length: Math.ceil((4000 + length) / 4096) }, (_, page) => [
        physical(page * 4096 - 4000),
        0,
      ]);
      const offset = 44 + parameters.length * stride + lists.length;
      lists = Buffer.concat([lists, u32s(3, 4000 | (pages.length << 16), ...pages.flat())]);
      return u32s(10, length, offset);
    });
    const head = u32s(0, 0, client, functionNumber, parameters.length);
    const whole = Buffer.concat([head, ...encoded.map((bytes) => Buffer.concat([bytes], stride)), lists]);
    const { address, status, body } = this.request(bits === 64 ? 63 : 62, whole);
    return {
      address,
      deviceStatus: status,
      get status() {
        return body.readUInt32LE(0) & 1 ? body.readInt32LE(4) : undefined;
      },
      get values() {
        return readers.map((read) => read(body));
      },
    };
  }

  /** Another rig, which has loaded this one's state from a saved-state stream. */
  async resume(services, { wiring = {}, tamper = (state) => state } = {}) {
    const before = Buffer.from(this.ram.subarray(0, 0x2000));
    const next = new Rig(services, wiring);
    this.ram.set(before);
    const state = tamper(structuredClone(this.device.state));
    const manager = new SavedStateManager();
    manager.register({
      name: "vmmdev",
      version: this.device.unit.version,
      save: (writer) => this.device.unit.write(writer, state),
      load: (reader) => void (next.device.state = next.device.unit.read(reader)),
    });
    await manager.load(await manager.saveToBytes());
    Object.assign(next, { nowNs: this.nowNs, free: this.free });
    next.device.resynchronize();
    return next;
  }
}

/** Keeps the offset in the page, and mirrors the page within the upper half of RAM, which requests do not use. */
function reversed(address) {
  return RAM_BYTES - 4096 - ((address - (address % 4096)) % (RAM_BYTES / 2)) + (address % 4096);
}
