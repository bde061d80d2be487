import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { hex } from "../../page/format.js";
import type { Inspector } from "../../page/inspector.js";
import type { ProcessorView } from "../../protocol.js";
import { Button, Panel } from "../parts.js";

const SHARED_REGISTERS = ["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp"] as const;
const LONG_MODE_REGISTERS = ["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"] as const;
const SEGMENTS = ["cs", "ss", "ds", "es", "fs", "gs"] as const;
const FLAG_BITS = { OF: 11n, DF: 10n, IF: 9n, TF: 8n, SF: 7n, ZF: 6n, AF: 4n, PF: 2n, CF: 0n };
/** Where FXSAVE stores the first XMM register. */
const XMM_OFFSET = 160;

export function RegistersPanel({ inspector }: { inspector: Inspector }): VNode {
  const showsVectors = useSignal(false);
  const describe = showsVectors.value ? describeVectors : describeGeneral;
  const [view, before] = [inspector.view.value, inspector.previousView.value];
  const earlier = before && describe(before);
  const tools = (
    <>
      {inspector.processorCount.value > 1 && <ProcessorChoice inspector={inspector} />}
      <Button label="SSE" pressed={showsVectors.value} onClick={() => (showsVectors.value = !showsVectors.value)} />
    </>
  );
  return (
    <Panel title="Registers" class={showsVectors.value ? "registers vectors" : "registers"} tools={tools}>
      <dl>
        {Object.entries(view ? describe(view) : {}).map(([name, value]) => (
          <div key={name} class={earlier && earlier[name] !== value ? "changed" : undefined}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {view && !showsVectors.value && <p class="hint">{describeFlags(view.state.registers.rflags)}</p>}
    </Panel>
  );
}

function ProcessorChoice({ inspector }: { inspector: Inspector }): VNode {
  return (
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
}

/** Outside 64-bit code the registers have their 32-bit names. */
function describeGeneral({ state: { registers, segments, control }, bits }: ProcessorView): Record<string, string> {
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

function describeVectors({ state: { fxsave }, bits }: ProcessorView): Record<string, string> {
  const words = new DataView(fxsave.buffer, fxsave.byteOffset + XMM_OFFSET);
  const lanes = (index: number): string =>
    [12, 8, 4, 0].map((at) => hex(words.getUint32(16 * index + at, true), 8)).join(" ");
  return Object.fromEntries(Array.from({ length: bits === 64 ? 16 : 8 }, (_, index) => [`xmm${index}`, lanes(index)]));
}

function describeFlags(flags: bigint): string {
  const set = Object.entries(FLAG_BITS).flatMap(([name, bit]) => ((flags >> bit) & 1n ? name : []));
  return `Flags: ${set.join(" ") || "none"}`;
}
