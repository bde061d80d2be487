import type { GuestMemory, PortBus } from "@vm/pdm";
import { defineUnit } from "@vm/ssm";
import { byteRegisters, type Device } from "../device.js";

const FAST_RESET = 0x01;
const A20 = 0x02;

export interface SystemControlState {
  a20Enabled: boolean;
}

/** Port 0x92: the fast reset and the A20 gate. The keyboard controller drives the same gate, whose state is kept here. */
export class SystemControl implements Device<SystemControlState> {
  readonly unit: Device<SystemControlState>["unit"] = defineUnit({
    name: "port92",
    version: 1,
    fields: { a20Enabled: "bool" },
  });
  private readonly memory: GuestMemory;

  constructor(wiring: { ports: PortBus; memory: GuestMemory; requestReset: () => void }) {
    this.memory = wiring.memory;
    const write = (_: number, value: number): void => {
      this.memory.a20Enabled = (value & A20) !== 0;
      if (value & FAST_RESET) wiring.requestReset();
    };
    wiring.ports.map(
      0x92,
      1,
      byteRegisters(() => (this.memory.a20Enabled ? A20 : 0), write),
    );
  }

  get state(): SystemControlState {
    return { a20Enabled: this.memory.a20Enabled };
  }

  set state(state: SystemControlState) {
    this.memory.a20Enabled = state.a20Enabled;
  }

  reset(): void {
    this.memory.a20Enabled = true;
  }

  resynchronize(): void {
    // Setting the state has moved the gate.
  }
}
