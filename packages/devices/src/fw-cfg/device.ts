import type { AccessSize, GuestMemory, PortBus } from "@vm/pdm";
import { byteRegisters, type Device } from "../device.js";
import { fwCfgUnit, initialFwCfgState, type FwCfgState } from "./state.js";

const KEY = { signature: 0x00, features: 0x01, directory: 0x19, firstFile: 0x20 };
const WRITE_CHANNEL = 0x4000;
const FEATURE_PORTS_AND_DMA = 0x03;
const DMA = { error: 0x01, read: 0x02, skip: 0x04, select: 0x08, write: 0x10 };
const DIRECTORY_ENTRY_BYTES = 64;
const MAX_NAME_BYTES = 55;
/** A read may run this far past the end of its item, and gets zeros there. */
const MAX_PADDING_BYTES = 2 ** 20;

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);

/** QEMU's firmware configuration device (its docs/specs/fw_cfg.rst), at port 0x510. No item is writable. */
export class FwCfg implements Device<FwCfgState> {
  readonly unit = fwCfgUnit;
  state = initialFwCfgState();
  private readonly memory: GuestMemory;
  private readonly items = new Map<number, Uint8Array>();
  private readonly files = new Map<string, Uint8Array>();
  private makeFiles: (() => Record<string, Uint8Array>) | undefined;

  constructor(wiring: { ports: PortBus; memory: GuestMemory }) {
    this.memory = wiring.memory;
    this.setItem(KEY.signature, utf8("QEMU"));
    this.setItem(KEY.features, Uint8Array.of(FEATURE_PORTS_AND_DMA, 0, 0, 0));
    this.listFiles();
    wiring.ports.map(0x510, 2, {
      read: (offset) => (offset === 1 ? (this.consume(1)[0] ?? 0) : 0),
      write: (_, size, value) => {
        if (size === 2) this.select(value);
      },
    });
    const dmaSignature = utf8("QEMU CFG");
    const { read } = byteRegisters(
      (offset) => dmaSignature[offset],
      () => undefined,
    );
    wiring.ports.map(0x514, 8, { read, write: this.writeDmaAddress.bind(this) });
  }

  /** Sets an item that has a fixed key. */
  setItem(key: number, contents: Uint8Array): void {
    this.items.set(key, contents);
  }

  /** Adds or replaces a named item. Do so before the guest runs: the keys follow the order of the names. */
  setFile(name: string, contents: Uint8Array): void {
    if (utf8(name).length > MAX_NAME_BYTES) {
      throw new RangeError(`The fw_cfg name "${name}" is longer than ${MAX_NAME_BYTES} bytes.`);
    }
    this.files.set(name, contents);
    this.listFiles();
  }

  /** Adds named items that are made when the guest first reads any item, by which time the machine is complete. */
  setLateFiles(makeFiles: () => Record<string, Uint8Array>): void {
    this.makeFiles = makeFiles;
  }

  reset(): void {
    this.state = initialFwCfgState();
  }

  resynchronize(): void {
    // Nothing is derived from the state.
  }

  private listFiles(): void {
    const directory = new Uint8Array(4 + DIRECTORY_ENTRY_BYTES * this.files.size);
    const view = new DataView(directory.buffer);
    view.setUint32(0, this.files.size);
    [...this.files]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .forEach(([name, contents], index) => {
        const entry = 4 + DIRECTORY_ENTRY_BYTES * index;
        view.setUint32(entry, contents.length);
        view.setUint16(entry + 4, KEY.firstFile + index);
        directory.set(utf8(name), entry + 8);
        this.setItem(KEY.firstFile + index, contents);
      });
    this.setItem(KEY.directory, directory);
  }

  private select(key: number): void {
    this.state.selector = key & ~WRITE_CHANNEL;
    this.state.offset = 0;
  }

  /** The next bytes of the selected item: fewer at its end. */
  private consume(length: number): Uint8Array {
    for (const [name, contents] of Object.entries(this.makeFiles?.() ?? {})) this.setFile(name, contents);
    this.makeFiles = undefined;
    const { selector, offset } = this.state;
    const bytes = this.items.get(selector)?.subarray(offset, offset + length) ?? new Uint8Array(0);
    this.state.offset += bytes.length;
    return bytes;
  }

  /** The register is big-endian, and its lower half starts the transfer. */
  private writeDmaAddress(offset: number, size: AccessSize, value: number): void {
    if (size !== 4) return;
    const half = ((value << 24) | ((value & 0xff00) << 8) | ((value >> 8) & 0xff00) | (value >>> 24)) >>> 0;
    const high = this.state.dmaAddressHigh;
    this.state.dmaAddressHigh = offset === 0 ? half : 0;
    if (offset === 4 && high === 0) this.transfer(half); // There is no memory above 4 GiB.
  }

  private transfer(descriptorAddress: number): void {
    const descriptor = new DataView(new ArrayBuffer(16));
    this.memory.read(descriptorAddress, new Uint8Array(descriptor.buffer));
    const control = descriptor.getUint32(0);
    const length = descriptor.getUint32(4);
    if (control & DMA.select) this.select(control >>> 16);
    let succeeded = !(control & DMA.write);
    if (control & DMA.read) succeeded = descriptor.getUint32(8) === 0 && this.copy(descriptor.getUint32(12), length);
    else if (succeeded && control & DMA.skip) this.consume(length);
    this.memory.write(descriptorAddress, Uint8Array.of(0, 0, 0, succeeded ? 0 : DMA.error));
  }

  private copy(address: number, length: number): boolean {
    const bytes = this.consume(length);
    if (length - bytes.length > MAX_PADDING_BYTES) return false;
    this.memory.write(address, bytes);
    this.memory.write(address + bytes.length, new Uint8Array(length - bytes.length));
    return true;
  }
}
