import { row, type Row, type Semantics } from "../../decoder/row.js";
import { helper } from "../../semantics/helper.js";
import { callHypervisor } from "../../system/hypervisor.js";

const hypercallHelper = helper("hypercall", [], "void", callHypervisor);
const hypercall: Semantics = (cpu) => cpu.callSystem(hypercallHelper);

/** Intel's way out of a guest, and AMD's. Both are undefined while no hypervisor is attached. */
export const hypercallRows: readonly Row[] = [
  row("vmcall", "NP 0F 01 C1", "", hypercall, { flow: "system" }),
  row("vmmcall", "NP 0F 01 D9", "", hypercall, { flow: "system" }),
];
