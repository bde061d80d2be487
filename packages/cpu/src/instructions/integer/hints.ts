import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import type { Operations } from "../../semantics/operations.js";
import { VECTOR } from "../../state/architecture.js";
import { RUN } from "../../state/layout.js";
import { load, U32 } from "../../wasm/memory.js";
import { hex } from "../notation.js";

const nothing: Semantics = () => {};
const undefinedOpcode: Semantics = (cpu) => cpu.raise(VECTOR.UD);

const endTurn = helper("endTurn", [], "void", (core) => core.interruptRun());

/** A processor that spins waits for another, which cannot run until this one stops. */
function pause(cpu: Operations): void {
  const hasPeers = load(U32, RUN.hasPeers);
  cpu.if(hasPeers, () => cpu.call(endTurn));
  cpu.leaveIf(hasPeers);
}

/** There are no caches, and memory accesses are never reordered. */
export const hintRows: readonly Row[] = [
  row("nop", "90", "", nothing, { withoutRexB: true }),
  row("pause", "F3 90", "", pause, { flow: "branch" }),
  // The prefetches are among these, and so is all that later processors put in this space, such as ENDBR64.
  ...[0x0d, 0x18, 0x19, 0x1a, 0x1b, 0x1c, 0x1d, 0x1e, 0x1f].map((opcode) =>
    row("nop", `0F ${hex(opcode)}`, "Ev", nothing),
  ),
  row("lfence", "NP 0F AE E8+i", "", nothing),
  row("mfence", "NP 0F AE F0+i", "", nothing),
  row("sfence", "NP 0F AE F8+i", "", nothing),
  row("clflush", "NP 0F AE /7", "Mb", (cpu, line) => void cpu.read(line)),
  row("invd", "0F 08", "", nothing, { privileged: true }),
  row("wbinvd", "0F 09", "", nothing, { privileged: true }),
  row("ud2", "0F 0B", "", undefinedOpcode, { flow: "system" }),
];
