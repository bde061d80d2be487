import { GuestMemory, type InterruptController, PortBus, type Processor } from "@vm/pdm";
import { createEngine } from "../src/create-engine.js";
import { SoftwareEngine } from "../src/engine/software-engine.js";

/** How often a block runs before it is translated. */
export const TIERS = { interpreter: Infinity, translator: 0, regions: 3 };
export type Tier = keyof typeof TIERS;
export type EngineName = Tier | "kvm";

/** The tests of @vm/nem-kvm set this, and run the contract where there is a KVM. It cannot count instructions. */
export const isOnKvm = process.env.VM_TEST_ENGINE === "kvm";
export const ENGINES = isOnKvm ? (["kvm"] as const) : (Object.keys(TIERS) as Tier[]);

const kvmPackage = isOnKvm ? await import("../../nem-kvm/src/node/index.js") : undefined;
const kvm = await kvmPackage?.openKvm({ createTranslator: createEngine });

export class TestInterruptController implements InterruptController {
  taskPriority = 0;
  baseRegister = 0xfee0_0900n;
  onAcknowledge = () => 0x20;

  acknowledge() {
    return this.onAcknowledge();
  }
}

/** RAM from address 0, an empty port bus and one processor. */
export function createMachine(name: EngineName, { ramBytes = 4 << 20, deterministic = false, tuning = {} } = {}) {
  const memory = new GuestMemory(ramBytes + (1 << 20));
  const ram = memory.allocate("ram", ramBytes);
  memory.map(0, ram);
  const ports = new PortBus();
  const clock = { now: () => 0 };
  const engine =
    name === "kvm"
      ? kvm.createEngine({ memory, ports, clock: { ...clock, observe: (listener) => listener(false) } })
      : new SoftwareEngine({ memory, ports, clock, deterministic }, { hotThreshold: TIERS[name], ...tuning });
  const interrupts = new TestInterruptController();
  const processor = engine.addProcessor(interrupts);
  clock.now = () => processor.instructionCount;
  const bytes = Buffer.from(ram.bytes.buffer, ram.bytes.byteOffset, ram.bytes.length);
  return { memory, ram, bytes, ports, engine, interrupts, processor };
}

const TURN = 10_000;
const MAX_TURNS = 10_000;

/** Runs in turns until one ends before its limit, or `isDone` says so. */
export function runUntil(processor: Processor, isDone = () => false) {
  for (let turn = 0; turn < MAX_TURNS; turn++) {
    const exit = processor.run(TURN);
    if (exit !== "limit" || isDone()) return exit;
  }
  throw new Error("The guest runs on and on.");
}

export type Machine = ReturnType<typeof createMachine>;
