import type { VNode } from "preact";
import { hex } from "../../page/format.js";
import type { Inspector } from "../../page/inspector.js";
import type { ProcessorView } from "../../protocol.js";
import { Panel } from "../parts.js";

const SHARED_REGISTERS = ["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp"] as const;
const LONG_MODE_REGISTERS = ["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"] as const;
const SEGMENTS = ["cs", "ss", "ds", "es", "fs", "gs"] as const;
const FLAG_BITS = { OF: 11n, DF: 10n, IF: 9n, TF: 8n, SF: 7n, ZF: 6n, AF: 4n, PF: 2n, CF: 0n };

export function RegistersPanel({ inspector }: { inspector: Inspector }): VNode {
  const [view, before] = [inspector.view.value, inspector.previousView.value];
  const earlier = before && describe(before);
  const chooser = inspector.processorCount.value > 1 && (
    <select
      aria-label="Processor"
      value={inspector.processor}
      onChange={({ currentTarget }) => inspector.showProcessor(Number(currentTarget.value))}
    >
      {Array.from({ length: inspector.processorCount.value }, (_, index) => (
        <option value={index}>CPU {index}</option>
      ))}
    </select>
  );
  return (
    <Panel title="Registers" class="registers" tools={chooser}>
      <dl>
        {Object.entries(view ? describe(view) : {}).map(([name, value]) => (
          <div key={name} class={earlier && earlier[name] !== value ? "changed" : undefined}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      <p class="hint">{view && describeFlags(view.state.registers.rflags)}</p>
    </Panel>
  );
}

/** Outside 64-bit code the registers have their 32-bit names. */
function describe({ state: { registers, segments, control }, bits }: ProcessorView): Record<string, string> {
  const width = bits === 64 ? 64 : 32;
  const word = (value: bigint): string => hex(BigInt.asUintN(width, value), width / 4);
  const general = [...SHARED_REGISTERS, ...(bits === 64 ? LONG_MODE_REGISTERS : []), "rip"] as const;
  return Object.fromEntries([
    ...general.map((name) => [bits === 64 ? name : name.replace("r", "e"), word(registers[name])]),
    ["efl", hex(registers.rflags, 8)],
    ...(["cr0", "cr2", "cr3", "cr4"] as const).map((name) => [name, word(control[name])]),
    ...SEGMENTS.map((name) => [name, hex(segments[name].selector, 4)]),
  ]);
}

function describeFlags(flags: bigint): string {
  const set = Object.entries(FLAG_BITS).flatMap(([name, bit]) => ((flags >> bit) & 1n ? name : []));
  return `Flags: ${set.join(" ") || "none"}`;
}
