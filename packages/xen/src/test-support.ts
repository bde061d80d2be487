import { execFileSync } from "node:child_process";
import { createGuestErrorLog, GuestMemory, PortBus, VirtualClock } from "@vm/pdm";
import { SavedStateManager } from "@vm/ssm";
import { hasTools } from "../../../test/support/index.js";
import { Xen } from "./index.js";

export const hasXenHeaders = () => hasTools({ gcc: "gcc", "/usr/include/xen/io/sndif.h": "libxen-dev" });

/** Has the C compiler check that each expression has its value. It throws the compiler's complaints. */
export function assertInC(headers, facts, flags = []) {
  const source = [
    "#define __XEN_INTERFACE_VERSION__ 0x00040e00",
    ...["stddef.h", "stdint.h", "xen/xen.h", ...headers].map((header) => `#include <${header}>`),
    ...facts.map(([expression, value]) => {
      const check =
        typeof value === "string" ? `!__builtin_strcmp(${expression}, "${value}")` : `(${expression}) == ${value}`;
      return `_Static_assert(${check}, "${expression} is not ${value}");`;
    }),
  ];
  execFileSync("gcc", [...flags, "-ffreestanding", "-fsyntax-only", "-xc", "-"], {
    input: source.join("\n"),
    stdio: "pipe",
  });
}

export const constantsOf = (prefix, table) => Object.entries(table).map(([name, value]) => [prefix + name, value]);
export const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

/** Passes a device's state through its unit. */
export async function savedCopy({ unit, state }) {
  const manager = new SavedStateManager();
  let copy;
  const [save, load] = [(writer) => unit.write(writer, state), (reader) => void (copy = unit.read(reader))];
  manager.register({ name: "device", version: unit.version, save, load });
  await manager.load(await manager.saveToBytes());
  return copy;
}

export const RAM_BYTES = 2 ** 20;
export const [SHARED_INFO, GRANT_TABLE, ARGUMENT, STORE] = [0x1000, 0x2000, 0x3000, 0xfeff_c000];
export const SELF = 0x7ff0;
export const DATE_MS = 1_700_000_000_250;

/** A guest without paging, whose code is the test. It uses the ABI's numbers, and none of the package's tables. */
export function testGuest({ is64Bit = true } = {}) {
  const memory = new GuestMemory(4 * RAM_BYTES);
  const block = memory.allocate("ram", RAM_BYTES);
  memory.map(0, block);
  const ram = Buffer.from(block.bytes.buffer, block.bytes.byteOffset, RAM_BYTES);
  const [clock, ports, events, reports, pin] = [new VirtualClock(), new PortBus(), [], [], { high: false }];
  const xen = new Xen(
    { memory, ports, interrupt: { set: (high) => (pin.high = high) } },
    {
      clock,
      log: createGuestErrorLog((message) => reports.push(message)),
      processorCount: 2,
      dateMs: () => DATE_MS + clock.now() / 1e6,
      sendInterrupt: (vcpu, vector) => events.push(`vector ${vector} on ${vcpu}`),
      yieldTurn: (vcpu) => events.push(`yield ${vcpu}`),
      powerOff: () => events.push("power off"),
      requestReset: () => events.push("reset"),
    },
  );
  const long = (value) => (is64Bit ? [value, 0] : [value]);

  function callerWith(registers, overrides = {}) {
    const fits = (address, bytes) => Number(address) + bytes.length <= RAM_BYTES;
    return {
      processorIndex: 0,
      privilegeLevel: 0,
      is64Bit,
      getRegister: (name) => BigInt(registers[name] ?? 0),
      setRegister: (name, value) => (registers[name] = value),
      read: (address, target) => fits(address, target) && (memory.read(Number(address), target), true),
      write: (address, source) => fits(address, source) && (memory.write(Number(address), source), true),
      ...overrides,
    };
  }

  const guest = {
    ...{ xen, memory, ram, clock, ports, events, reports, pin, callerWith },
    hypercall(number, [first, second, third], overrides) {
      const names = is64Bit ? ["rdi", "rsi"] : ["rbx", "rcx"];
      const registers = { rax: number, [names[0]]: first, [names[1]]: second, rdx: third };
      xen.hypervisor.hypercall(callerWith(registers, overrides));
      return Number(BigInt.asIntN(is64Bit ? 64 : 32, registers.rax));
    },
    /** An operation on a structure of these words. */
    operate(number, operation, ...structure) {
      ram.fill(0, ARGUMENT, ARGUMENT + 64).set(words(...structure), ARGUMENT);
      return guest.hypercall(number, [operation, ARGUMENT, 1]);
    },
    onVcpu(operation, vcpu, ...structure) {
      ram.set(words(...structure), ARGUMENT);
      return guest.hypercall(24, [operation, vcpu, ARGUMENT]);
    },
    /** A word of the last operation's structure. */
    result: (index) => ram.readUInt32LE(ARGUMENT + 4 * index),
    place: (space, index, address) => guest.operate(12, 7, SELF, space, ...long(index), ...long(address / 4096)),
    channel: (operation, ...structure) => guest.operate(32, operation, ...structure),
    openPort: (remote = 0) => (guest.channel(6, SELF | (remote << 16)), guest.result(1)),
    grant: (reference, address, flags = 1, domain = 0) =>
      ram.set(words(flags | (domain << 16), address / 4096), GRANT_TABLE + 8 * reference),
    /** Places Xen's pages, and gives each processor the vector 243. */
    start() {
      guest.place(0, 0, SHARED_INFO);
      guest.place(1, 0, GRANT_TABLE);
      for (const vcpu of [0, 1]) guest.operate(34, 23, vcpu, 243);
      return guest;
    },
    /** Takes the pending ports, as the handler of the upcall does. */
    takePending() {
      const bitmap = ram.subarray(SHARED_INFO + 2048, SHARED_INFO + 2048 + 128);
      const pending = Array.from({ length: 1024 }, (_, port) => port).filter(
        (port) => bitmap[port >> 3] & (1 << (port & 7)),
      );
      bitmap.fill(0);
      for (const vcpu of [0, 1]) ram.fill(0, SHARED_INFO + 64 * vcpu, SHARED_INFO + 64 * vcpu + 16);
      return pending;
    },
    async saveAndRestore() {
      const copy = await savedCopy(xen);
      xen.state = copy;
      xen.resynchronize();
    },
  };
  return guest;
}
