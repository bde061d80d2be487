import { GuestMemory, type InterruptController, PortBus } from "@vm/pdm";
import { SoftwareEngine } from "../src/engine/software-engine.js";

/** How often a block runs before it is translated. */
export const TIERS = { interpreter: Infinity, translator: 0, regions: 3 };
export type Tier = keyof typeof TIERS;

export class TestInterruptController implements InterruptController {
  taskPriority = 0;
  baseRegister = 0xfee0_0900n;
  onAcknowledge = () => 0x20;

  acknowledge() {
    return this.onAcknowledge();
  }
}

/** RAM from address 0, an empty port bus and one processor. */
export function createMachine(tier: Tier, { ramBytes = 4 << 20, deterministic = false } = {}) {
  const memory = new GuestMemory(ramBytes + (1 << 20));
  const ram = memory.allocate("ram", ramBytes);
  memory.map(0, ram);
  const ports = new PortBus();
  const clock = { now: () => 0 };
  const engine = new SoftwareEngine({ memory, ports, clock, deterministic }, { hotThreshold: TIERS[tier] });
  const interrupts = new TestInterruptController();
  const processor = engine.addProcessor(interrupts);
  clock.now = () => processor.instructionCount;
  const bytes = Buffer.from(ram.bytes.buffer, ram.bytes.byteOffset, ram.bytes.length);
  return { memory, ram, bytes, ports, engine, interrupts, processor };
}

export type Machine = ReturnType<typeof createMachine>;
