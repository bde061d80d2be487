import type { Operand } from "../../decoder/instruction.js";
import { row, type Row, type Semantics } from "../../decoder/row.js";
import type { Operations } from "../../semantics/operations.js";
import { RAX, VECTOR } from "../../state/architecture.js";

/** DAA and DAS correct both digits of AL after an addition or a subtraction. */
function adjustPacked(operator: "add" | "sub"): Semantics {
  return (cpu) => {
    const al = cpu.readRegister(RAX, 1);
    const lowCarries = cpu.let(al.and(0xf).gtU(9).or(cpu.flags.get("af")));
    const highCarries = cpu.let(al.gtU(0x99).or(cpu.flags.get("cf")));
    const lowAdjusted = cpu.let(al[operator](lowCarries.mul(6)));
    const result = cpu.let(lowAdjusted[operator](highCarries.mul(0x60)).toSize(1));
    cpu.writeRegister(RAX, 1, result);
    cpu.flags.setResult(1, result, { af: lowCarries, cf: highCarries.or(lowAdjusted.bit(8)) });
  };
}

/** AAA and AAS correct the digit in AL, and carry into AH. */
function adjustUnpacked(operator: "add" | "sub"): Semantics {
  return (cpu) => {
    const ax = cpu.readRegister(RAX, 2);
    const carries = cpu.let(ax.and(0xf).gtU(9).or(cpu.flags.get("af")));
    const result = cpu.let(ax[operator](carries.mul(0x106)).and(0xff0f));
    cpu.writeRegister(RAX, 2, result);
    cpu.flags.setResult(1, result.toSize(1), { af: carries, cf: carries });
  };
}

function splitDigits(cpu: Operations, baseOperand: Operand): void {
  const [al, base] = [cpu.readRegister(RAX, 1), cpu.read(baseOperand)];
  cpu.raiseIf(base.isZero(), VECTOR.DE);
  const high = cpu.let(al.divU(base));
  const low = cpu.let(al.sub(high.mul(base)));
  cpu.writeRegister(RAX, 2, high.shl(8).or(low));
  cpu.flags.setResult(1, low);
}

function joinDigits(cpu: Operations, base: Operand): void {
  const result = cpu.let(cpu.readRegister(RAX, 1, true).mul(cpu.read(base)).add(cpu.readRegister(RAX, 1)).toSize(1));
  cpu.writeRegister(RAX, 2, result);
  cpu.flags.setResult(1, result);
}

const only = "legacy";

export const decimalRows: readonly Row[] = [
  row("daa", "27", "", adjustPacked("add"), { only }),
  row("das", "2F", "", adjustPacked("sub"), { only }),
  row("aaa", "37", "", adjustUnpacked("add"), { only }),
  row("aas", "3F", "", adjustUnpacked("sub"), { only }),
  row("aam", "D4", "Ib", splitDigits, { only }),
  row("aad", "D5", "Ib", joinDigits, { only }),
];
