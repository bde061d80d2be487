import type { ProcessorState } from "@vm/pdm";
import { UsageError } from "../errors.js";
import { optionalNumber, requiredText, type ControlCommands, type ControlRequest } from "./commands.js";
import { writeCoreDump } from "./core-dump.js";

const MAX_TRANSFER_BYTES = 2 ** 18;
const ADDRESS_SPACE_END = 2n ** 32n;

/** What `debugvm` needs. Numbers of 64 bits are decimal text, and bytes are Base64. */
export const debuggerCommands: ControlCommands = {
  getregisters(request: ControlRequest): object {
    const state = request.session.machine.processors[cpuOf(request) ?? 0].getState();
    return Object.fromEntries(
      [...registersOf(state)].map(([name, { holder, key }]) => [name, String(Reflect.get(holder, key))]),
    );
  },
  setregisters,
  readmemory,
  writememory,
  injectnmi: ({ session }) => session.machine.processors[0].raiseNmi(),
  dumpvmcore: (request) => writeCoreDump(request.session.machine, requiredText(request, "file")),
  statistics: ({ session }) => session.machine.statistics(),
  uptime: ({ session }) => Math.floor(session.machine.now() / 1e6),
};

/** Where a register is in a processor's state. */
interface Register {
  readonly holder: object;
  readonly key: string;
  readonly bits: number;
}

/** Under VirtualBox's names. */
function registersOf(state: ProcessorState): Map<string, Register> {
  const registers = new Map<string, Register>();
  for (const holder of [state.registers, state.control, state.debug]) {
    for (const key of Object.keys(holder)) registers.set(key, { holder, key, bits: 64 });
  }
  for (const [name, holder] of Object.entries({ ...state.segments, gdtr: state.gdtr, idtr: state.idtr })) {
    if ("selector" in holder) registers.set(name, { holder, key: "selector", bits: 16 });
    if ("attributes" in holder) registers.set(`${name}_attr`, { holder, key: "attributes", bits: 16 });
    registers.set(`${name}_base`, { holder, key: "base", bits: 64 });
    registers.set(`${name}_lim`, { holder, key: "limit", bits: "selector" in holder ? 32 : 16 });
  }
  return registers;
}

function setregisters(request: ControlRequest): void {
  const processor = request.session.machine.processors[cpuOf(request) ?? 0];
  const state = processor.getState();
  const registers = registersOf(state);
  for (const [name, text] of Object.entries(request.parameters.registers ?? {})) {
    const register = registers.get(name.toLowerCase());
    if (!register) throw new UsageError(`There is no register "${name}".`);
    const value = unsigned(name, text, register.bits);
    Reflect.set(register.holder, register.key, register.bits === 64 ? value : Number(value));
  }
  processor.setState(state);
}

function readmemory(request: ControlRequest): string {
  const { machine } = request.session;
  const [cpu, size] = [cpuOf(request), optionalNumber(request, "size", 0, MAX_TRANSFER_BYTES) ?? 0];
  const address = addressOf(request, size);
  const bytes = cpu === undefined ? new Uint8Array(size) : machine.debugger.readMemory(cpu, address, size);
  if (cpu === undefined) machine.memory.read(Number(address), bytes);
  if (bytes.length < size)
    throw new UsageError(`No page is mapped at 0x${(address + BigInt(bytes.length)).toString(16)}.`);
  return Buffer.from(bytes).toString("base64");
}

function writememory(request: ControlRequest): void {
  const { machine } = request.session;
  const [cpu, bytes] = [cpuOf(request), Buffer.from(requiredText(request, "bytes"), "base64")];
  const address = addressOf(request, bytes.length);
  if (cpu === undefined) machine.memory.write(Number(address), bytes);
  else machine.debugger.writeMemory(cpu, address, bytes);
}

function cpuOf(request: ControlRequest): number | undefined {
  return optionalNumber(request, "cpu", 0, request.session.machine.processors.length - 1);
}

/** Linear with a processor, and physical without. */
function addressOf({ parameters: { cpu, address } }: ControlRequest, size: number): bigint {
  const start = unsigned("address", address, 64);
  if (cpu !== undefined || start + BigInt(size) <= ADDRESS_SPACE_END) return start;
  throw new UsageError("There is nothing at physical addresses from 4 GiB up.");
}

function unsigned(name: string, text: unknown, bits: number): bigint {
  if (typeof text === "string" && /^\d{1,20}$/.test(text) && BigInt(text) >> BigInt(bits) === 0n) return BigInt(text);
  throw new UsageError(`"${name}" must be a number of up to ${bits} bits, without a sign.`);
}
