import { createGuestErrorLog, GuestMemory, PortBus, VirtualClock } from "@vm/pdm";
import { SavedStateManager } from "@vm/ssm";
import { VirtioPci } from "./transport/pci.js";

export const BAR = 0xe000_0000;
const RAM_SIZE = 2 ** 22;
const FIRST_BUFFER = 0x40000;
export const ringsOf = (queue) => [0, 0x4000, 0x5000].map((offset) => 0x8000 * (queue + 1) + offset);

/**
 * A guest's driver for a device on PCI. `createDevice` gets the link and the clock.
 *
 *     const driver = testDriver((link) => new Device(link)).start();
 *     const request = driver.send(0, [header, data], [512, 1]);
 *     expect(request.answer()).toEqual(…); // Undefined until the device completes it.
 */
export function testDriver(createDevice) {
  const memory = new GuestMemory(RAM_SIZE);
  const block = memory.allocate("ram", RAM_SIZE);
  memory.map(0, block);
  const ram = Buffer.from(block.bytes.buffer, block.bytes.byteOffset, RAM_SIZE);
  const clock = new VirtualClock();
  const reports = [];
  const interrupt = { high: false, set: (high) => (interrupt.high = high) };
  const log = createGuestErrorLog((message) => reports.push(message));
  const card = new VirtioPci({ memory, ports: new PortBus(), interrupt }, log, (link) => createDevice(link, clock));
  let queues = [];
  let nextBuffer = FIRST_BUFFER;

  function read(offset, size = 4) {
    const bytes = Buffer.alloc(size);
    memory.read(BAR + offset, bytes);
    return bytes.readUIntLE(0, size);
  }

  function write(offset, value, size = 4) {
    const bytes = Buffer.alloc(size);
    bytes.writeUIntLE(value, 0, size);
    memory.write(BAR + offset, bytes);
  }

  function allocate(length) {
    if (nextBuffer + length > RAM_SIZE) nextBuffer = FIRST_BUFFER;
    nextBuffer += length;
    return nextBuffer - length;
  }

  function writeDescriptor(table, index, [address, length, flags, next = 0]) {
    ram.writeBigUInt64LE(BigInt(address), table + 16 * index);
    ram.writeUInt32LE(length, table + 16 * index + 8);
    ram.writeUInt16LE(flags, table + 16 * index + 12);
    ram.writeUInt16LE(next, table + 16 * index + 14);
  }

  /** Puts a head into the available ring, and notifies. */
  function offer(queue, head) {
    const available = ringsOf(queue)[1];
    const index = ram.readUInt16LE(available + 2);
    ram.writeUInt16LE(head, available + 4 + 2 * (index % queues[queue].size));
    ram.writeUInt16LE((index + 1) & 0xffff, available + 2);
    write(0x1000 + 4 * queue, queue, 2);
  }

  function collectUsed(queue) {
    const [state, used] = [queues[queue], ringsOf(queue)[2]];
    for (; state.seen !== ram.readUInt16LE(used + 2); state.seen = (state.seen + 1) & 0xffff) {
      const entry = used + 4 + 8 * (state.seen % state.size);
      const head = ram.readUInt32LE(entry);
      state.sent.get(head)?.(ram.readUInt32LE(entry + 4));
      state.sent.delete(head);
    }
  }

  const driver = {
    ...{ card, device: card.device, memory, ram, clock, interrupt, reports },
    ...{ read, write, allocate, writeDescriptor, offer },
    status: () => read(0x14, 1),
    /** Reads and clears the interrupt status. */
    acknowledge: () => read(0x2000, 1),
    readConfig: (offset, size = 4) => read(0x3000 + offset, size),
    writeConfig: (offset, value, size = 4) => write(0x3000 + offset, value, size),

    /** Resets the device and brings it up, with VERSION_1, INDIRECT_DESC and these feature bits. */
    start(features = []) {
      card.pci.write(0x10, 4, BAR);
      card.pci.write(0x04, 2, 6);
      write(0x14, 0, 1);
      ram.fill(0, 0, FIRST_BUFFER);
      for (const word of [0, 1]) {
        const bits = [28, 32, ...features].filter((bit) => bit >> 5 === word);
        write(0x08, word);
        write(0x0c, bits.reduce((all, bit) => all | (1 << bit), 0) >>> 0);
      }
      write(0x14, 11, 1);
      queues = Array.from({ length: read(0x12, 2) }, (_, queue) => {
        write(0x16, queue, 2);
        ringsOf(queue).forEach((address, index) => write(0x20 + 8 * index, address));
        write(0x1c, 1, 2);
        return { size: read(0x18, 2), seen: 0, sent: new Map() };
      });
      write(0x14, 15, 1);
      return driver;
    },

    /** Sends an indirect chain of byte arrays to read, and of lengths to write. */
    send(queue, readable, writableLengths = []) {
      collectUsed(queue);
      const parts = [...readable, ...writableLengths.map((length) => Buffer.alloc(length, 0xee))];
      const table = allocate(16 * parts.length);
      const places = parts.map((part, index) => {
        const address = allocate(part.length);
        ram.set(part, address);
        const flags = (index < parts.length - 1 ? 1 : 0) | (index >= readable.length ? 2 : 0);
        writeDescriptor(table, index, [address, part.length, flags, index + 1]);
        return ram.subarray(address, address + part.length);
      });
      let head = 0;
      while (queues[queue].sent.has(head)) head++;
      const written = () => Buffer.concat(places.slice(readable.length));
      let answer;
      queues[queue].sent.set(head, (length) => (answer = written().subarray(0, length)));
      writeDescriptor(ringsOf(queue)[0], head, [table, 16 * parts.length, 4]);
      offer(queue, head);
      return {
        /** The whole writable part, whatever length the device reported. */
        written,
        /** As much of it as the device reported, once the request is complete. */
        answer: () => (collectUsed(queue), answer),
      };
    },

    /** Saves the card to bytes, resets it, and loads it again. */
    async saveAndRestore() {
      const manager = new SavedStateManager();
      manager.register(card.unit.bind({ get: () => card.state, set: (state) => (card.state = state) }));
      const saved = await manager.saveToBytes();
      card.reset();
      await manager.load(saved);
      card.resynchronize();
    },
  };
  return driver;
}
