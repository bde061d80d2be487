import { createTestKitBackend, renderTone, testTone, verifyTone } from "@vm/audio-testkit";
import { AudioMixer } from "@vm/pdm-audio";
import { SavedStateManager } from "@vm/ssm";
import { describe, expect, test } from "vitest";
import { IsaDma } from "../isa-dma/device.js";
import { checkAgainstRandomGuest, range, readMemory, testBench, writeMemory } from "../test-support.js";
import { Ac97 } from "./ac97/device.js";
import { Hda } from "./hda/device.js";
import { Sb16 } from "./sb16/device.js";

const FORMAT = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const MS = 1e6;
/** A ring of two periods of 50 ms, and its descriptors. */
const [RING, PERIOD, LIST] = [0x20000, 9600, 0x10000];
const BAR = 0xe000_0000;
const sound = (length) => Buffer.from(Array.from({ length }, (_, index) => 1 + (index % 251)));
const writeWords = (memory, address, words) => memory.write(address, new Uint8Array(Uint32Array.from(words).buffer));

/** Small drivers. `start` runs the ring in one direction, and `quieten` takes 6 dB off. */
function hdaDriver({ memory, ports, interrupt }, wiring) {
  const card = new Hda({ memory, ports, interrupt }, wiring);
  card.pci.write(0x10, 4, BAR);
  card.pci.write(0x04, 2, 6);
  const read = (offset, size) => readMemory(memory, BAR + offset, size);
  const write = (offset, value, size) => writeMemory(memory, BAR + offset, value, size);
  const verb = (command) => (write(0x60, command), write(0x68, 3, 2), read(0x64));
  write(0x08, 1);
  write(0x20, 0xc000_00ff);
  let stream;
  return {
    ...{ card, read, write, verb },
    start(isInput, list = [RING, 0, PERIOD, 1, RING + PERIOD, 0, PERIOD, 1]) {
      stream = isInput ? 0x80 : 0x100;
      writeWords(memory, LIST, list);
      verb(isInput ? 0x4_706_10 : 0x2_706_10);
      write(stream + 0x08, 2 * PERIOD);
      write(stream + 0x0c, list.length / 4 - 1, 2);
      write(stream + 0x12, 0x11, 2);
      write(stream + 0x18, LIST);
      write(stream, 0x10_0016);
    },
    stop: () => write(stream, 0, 1),
    acknowledge: () => write(stream + 3, 0x1c, 1),
    quieten: () => verb(0x2_3_b044),
    places: [0x08, 0x20, 0x30, 0x38, ...range(0x40, 13, 4), ...range(0x100, 8, 4)].map((offset) => BAR + offset),
  };
}

function ac97Driver({ memory, ports, interrupt }, wiring) {
  const card = new Ac97({ memory, ports, interrupt }, wiring);
  card.pci.write(0x10, 4, 0x1000);
  card.pci.write(0x14, 4, 0x2000);
  card.pci.write(0x04, 2, 5);
  for (const register of [0x02, 0x1c]) ports.write(0x1000 + register, 2, 0);
  ports.write(0x1018, 2, 0x0808);
  let channel;
  return {
    card,
    start(isInput, lastValid = 31) {
      channel = isInput ? 0x2000 : 0x2010;
      writeWords(
        memory,
        LIST,
        range(0, 32).flatMap((index) => [RING + (index % 2) * PERIOD, 2 ** 31 + PERIOD / 2]),
      );
      ports.write(channel, 4, LIST);
      ports.write(channel + 5, 1, lastValid);
      ports.write(channel + 0xb, 1, 0x15);
    },
    stop: () => ports.write(channel + 0xb, 1, 0),
    acknowledge: () => ports.write(channel + 6, 2, 0x1c),
    quieten: () => ports.write(0x1002, 2, 0x0404),
    places: [0x1000, 0x1002, 0x102a, 0x102c, 0x1080, 0x2010, 0x2015, 0x2016, 0x2018, 0x201b, 0x200b, 0x202b, 0x202c],
  };
}

function sb16Driver({ memory, ports, interrupt, inb, outb }, wiring) {
  const dma = new IsaDma({ ports, memory });
  const card = new Sb16({ ...wiring, ports, isaInterrupt: () => interrupt, dmaChannel: (n) => dma.channel(n) });
  const lowHigh = (count) => [(count - 1) & 0xff, (count - 1) >> 8];
  return {
    card,
    start(isInput) {
      outb(0xd6, isInput ? 0x55 : 0x59);
      outb(0x8b, RING >> 16);
      outb(0xc6, ...lowHigh(PERIOD));
      outb(0xd4, 1);
      outb(0x22c, 0x41, 48_000 >> 8, 48_000 & 0xff, isInput ? 0xbe : 0xb6, 0x30, ...lowHigh(PERIOD / 2));
    },
    stop: () => outb(0x22c, 0xd5),
    acknowledge: () => inb(0x22f),
    quieten: () => [0x30, 0x31].forEach((index) => ports.write(0x224, 2, index | (28 << 11))),
    places: [0x224, 0x225, 0x226, 0x22a, 0x22e, 0x22f, ...Array(10).fill(0x22c)],
  };
}

function plugIn(createDriver, bench = testBench()) {
  const [audio, backend] = [new AudioMixer(), createTestKitBackend()];
  audio.attach(backend);
  bench.memory.map(0, bench.memory.allocate("ram", 2 ** 20));
  const driver = createDriver(bench, { audio, clock: bench.clock, log: bench.log });
  const heard = () => Buffer.concat(backend.takePlaybacks().map(({ frames }) => frames));
  return { ...bench, ...driver, audio, backend, heard };
}

describe.each([
  ["HD Audio", hdaDriver],
  ["AC'97", ac97Driver],
  ["SB16", sb16Driver],
])("%s", (_, createDriver) => {
  test("interrupts at the end of each period, and loops over the ring", () => {
    const { memory, clock, interrupt, start, stop, acknowledge, heard } = plugIn(createDriver);
    memory.write(RING, sound(2 * PERIOD));
    start(false);
    for (let period = 0; period < 3; period++) {
      clock.advance(50 * MS - 1);
      expect(interrupt.high).toBe(false);
      clock.advance(1);
      expect(interrupt.high).toBe(true);
      acknowledge();
    }
    stop();
    clock.advance(100 * MS);
    expect(heard().equals(Buffer.concat([sound(2 * PERIOD), sound(PERIOD)]))).toBe(true);
  });

  test("records into the ring", () => {
    const { memory, clock, backend, start } = plugIn(createDriver);
    backend.inject({ format: FORMAT, frames: sound(2 * PERIOD) });
    start(true);
    clock.advance(100 * MS);
    const ring = Buffer.alloc(2 * PERIOD);
    memory.read(RING, ring);
    expect(ring.equals(sound(2 * PERIOD))).toBe(true);
  });

  test("resumes a tone from a saved state at the same level, beside a backend that throws", async () => {
    const { card, audio, memory, clock, start, stop, quieten, heard } = plugIn(createDriver);
    audio.attach({ name: "broken", openOutput: ({ format }) => ({ format, write: () => JSON.parse(""), close() {} }) });
    const tone = testTone(2, 100);
    memory.write(RING, renderTone(tone, FORMAT).frames);
    quieten();
    start(false);
    clock.advance(37 * MS);
    const manager = new SavedStateManager();
    manager.register(card.unit.bind({ get: () => card.state, set: (state) => (card.state = state) }));
    const saved = await manager.saveToBytes();
    card.reset();
    await manager.load(saved);
    card.resynchronize();
    clock.advance(63 * MS);
    stop();
    expect(verifyTone({ format: FORMAT, frames: heard() }, { ...tone, level: 0.25 }).problems).toEqual([]);
  });

  test("survives a random guest", () => {
    const create = (bench) => {
      const { card, start } = plugIn(createDriver, bench);
      start(false);
      return card;
    };
    checkAgainstRandomGuest(create, plugIn(createDriver).places);
  });
});

describe("HD Audio", () => {
  test("answers verbs through the rings, and none for a codec that is not there", () => {
    const { memory, interrupt, read, write } = plugIn(hdaDriver);
    writeWords(memory, 0x1004, [0x0_f00_00, 0x1000_0000, 0x3_f02_00]);
    write(0x40, 0x1000);
    write(0x50, 0x2000);
    write(0x4c, 2, 1);
    write(0x5c, 3, 1);
    write(0x48, 3, 2);
    expect([read(0x0e, 2), read(0x4a, 2), read(0x58, 2), interrupt.high]).toEqual([1, 3, 2, true]);
    expect([0x2008, 0x2010].map((address) => readMemory(memory, address))).toEqual([0x1af40022, 2]);
  });

  test("does not play the frame by which Linux shifts its interrupts", () => {
    const { memory, clock, start, stop, heard, read } = plugIn(hdaDriver);
    memory.write(RING, sound(2 * PERIOD));
    start(false, [RING, 0, 4, 1, RING + 4, 0, PERIOD, 1, RING + 4 + PERIOD, 0, PERIOD - 4, 0]);
    clock.advance(55 * MS);
    stop();
    expect([read(0x104), heard().equals(sound(PERIOD))]).toEqual([PERIOD + 4, true]);
  });

  test("stops with a descriptor error on an empty buffer or a format that it lacks", () => {
    const { clock, interrupt, start, acknowledge, read, write } = plugIn(hdaDriver);
    start(false, [RING, 0, 0, 0]);
    clock.advance(MS);
    expect([read(0x100) & 0xff00_0002, interrupt.high]).toEqual([0x1000_0000, true]);
    acknowledge();
    write(0x112, 0x1f, 2);
    write(0x100, 2, 1);
    expect(read(0x100) & 0xff00_0002).toBe(0x1000_0000);
  });

  test("is silent while no converter listens to the stream, and keeps DMA off its own registers", () => {
    const { memory, clock, start, stop, verb, heard, read } = plugIn(hdaDriver);
    memory.write(RING, sound(PERIOD));
    start(false);
    verb(0x2_706_20);
    clock.advance(10 * MS);
    stop();
    expect(heard()).toEqual(Buffer.alloc(1920));
    start(true, [BAR, 0, 0x200, 1]);
    clock.advance(10 * MS);
    expect(read(0x08)).toBe(1);
  });
});

describe("AC'97", () => {
  test("waits in silence after the last valid buffer, and goes on when there is another", () => {
    const { memory, ports, clock, inb, outb, start, stop, heard } = plugIn(ac97Driver);
    memory.write(RING, sound(2 * PERIOD));
    start(false, 0);
    clock.advance(70 * MS);
    expect([inb(0x2016), ports.read(0x2030, 4)]).toEqual([0x0f, 0x140]);
    outb(0x2015, 1);
    clock.advance(50 * MS);
    stop();
    const [first, second] = [sound(PERIOD), sound(2 * PERIOD).subarray(PERIOD)];
    expect(heard().equals(Buffer.concat([first, Buffer.alloc(20 * 192), second]))).toBe(true);
  });

  test("varies its rate only when told to, and within its range", () => {
    const { ports } = plugIn(ac97Driver);
    const setRate = (rateHz) => (ports.write(0x102c, 2, rateHz), ports.read(0x102c, 2));
    expect(setRate(44_100)).toBe(48_000);
    ports.write(0x102a, 2, 1);
    expect([44_100, 0, 65_535].map(setRate)).toEqual([44_100, 8000, 48_000]);
  });
});

describe("SB16", () => {
  test("answers a reset and the identifying commands, and names a command that it lacks", () => {
    const { inb, outb, reports } = plugIn(sb16Driver);
    outb(0x226, 1, 0);
    outb(0x22c, 0x10, 0xe1, 0xe1, 0xe0, 0x0f);
    expect([...range(0, 4).map(() => inb(0x22a)), inb(0x22e) & 0x80]).toEqual([0xaa, 4, 5, 0xf0, 0]);
    expect(reports).toEqual(["The Sound Blaster lacks DSP command 0x10."]);
  });

  test("leaves no gap when the guest masks the DMA channel for a moment", () => {
    const { memory, clock, outb, start, stop, heard } = plugIn(sb16Driver);
    memory.write(RING, sound(PERIOD));
    start(false);
    for (const mask of [1, 5, 1, 1, 1]) {
      outb(0xd4, mask);
      clock.advance(10 * MS);
    }
    stop();
    expect(heard().equals(sound(PERIOD))).toBe(true);
  });

  test("joins single blocks of 8 bits into one playback", () => {
    const { memory, clock, interrupt, inb, outb, backend } = plugIn(sb16Driver);
    memory.write(RING, sound(1000));
    outb(0x0b, 0x49);
    outb(0x83, RING >> 16);
    outb(0x03, 999 & 0xff, 999 >> 8);
    outb(0x0a, 1);
    for (let block = 0; block < 2; block++) {
      outb(0x22c, 0x40, 156, 0x14, 499 & 0xff, 499 >> 8);
      clock.advance(50 * MS);
      inb(0x22e);
    }
    clock.advance(200 * MS);
    const frames = Uint8Array.from([...sound(1000), ...Buffer.alloc(1000, 0x80)]);
    expect(backend.takePlaybacks()).toEqual([{ format: { encoding: "u8", rateHz: 10_000, channels: 1 }, frames }]);
    expect(interrupt.edges).toBe(2);
  });
});
