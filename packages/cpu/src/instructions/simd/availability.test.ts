import { describe, expect, test } from "vitest";
import { CODE } from "../../../test/host/address-space.js";
import { describeInstruction } from "../../../test/host/compare.js";
import { EmulatedCpu } from "../../../test/host/emulated-cpu.js";
import { encode, ENTRY } from "../../../test/host/encoder.js";
import { blankSnapshot, INT3 } from "../../../test/host/host-cpu.js";
import { aimOperand, STACK } from "../../../test/host/inputs.js";
import { FXSAVE, type Snapshot } from "../../../test/host/snapshot.js";
import { Random } from "../../../test/random.js";
import { parseRow } from "../../decoder/opcode-map.js";
import { CR0, CR4, RDI, VECTOR } from "../../state/architecture.js";
import { simdRows } from "./rows.js";

// User mode cannot change these bits, so the manual is the judge, and iced-x86 says which registers a row uses.
describe.each(["interpreter", "translator"] as const)("on the %s", (tier) => {
  let shared: EmulatedCpu | undefined;

  function load(bytes: Uint8Array) {
    const code = Buffer.alloc(4096, INT3);
    code.set(bytes, ENTRY - CODE);
    (shared ??= new EmulatedCpu(tier)).loadCode(code);
    const input = blankSnapshot(64);
    input.rip = BigInt(ENTRY);
    return input;
  }

  function run(input: Snapshot, { setCr0 = 0, clearCr4 = 0 }) {
    const cpu = shared!;
    const { processor } = cpu.machine;
    cpu.load(input);
    const state = processor.getState();
    state.control.cr0 |= BigInt(setCr0);
    state.control.cr4 &= ~BigInt(clearCr4);
    processor.setState(state);
    expect(processor.run(1000)).toBe("halted");
    return cpu.save();
  }

  test("every row obeys CR0.EM, CR0.TS and CR4.OSFXSR", () => {
    for (const form of simdRows.map(parseRow)) {
      const options = { bitness: 64, inMemory: false, operandSize: 4, plain: true, immediate: () => 0n } as const;
      const encoding = encode(new Random(form.row.encoding), form, options);
      const input = load(encoding.bytes);
      input.setRegister(RDI, STACK);
      if (encoding.addressing) aimOperand(input, encoding, STACK);
      const { text } = describeInstruction(encoding.bytes, 64);
      const changes = [{}, { setCr0: CR0.TS }, { setCr0: CR0.EM | CR0.TS }, { setCr0: CR0.TS, clearCr4: CR4.OSFXSR }];
      const vectors = changes.map((change) => run(input, change).vector);

      const { BP, NM, UD } = VECTOR;
      if (/xmm|mxcsr/.test(text)) expect(vectors, text).toEqual([BP, NM, UD, UD]);
      else if (/\bmm\d|emms/.test(text)) expect(vectors, text).toEqual([BP, NM, UD, NM]);
      else expect(vectors, text).toEqual([BP, BP, BP, BP]);
    }
  });

  test.each([
    ["divsd", [0xf2, 0x0f, 0x5e, 0xc1]],
    ["cvtpd2dq", [0xf2, 0x0f, 0xe6, 0xc1]],
    ["minsd", [0xf2, 0x0f, 0x5d, 0xc1]],
  ])("an unmasked exception of %s is #XM, or #UD without CR4.OSXMMEXCPT", (_name, bytes) => {
    const input = load(Uint8Array.from(bytes));
    input.fxsave.writeUInt32LE(0, FXSAVE.mxcsr);
    input.xmm(0).writeDoubleLE(1.5);
    input.xmm(1).writeBigUInt64LE(0x7ff0_0000_0000_0001n);
    for (const [clearCr4, vector] of [
      [0, VECTOR.XM],
      [CR4.OSXMMEXCPT, VECTOR.UD],
    ]) {
      const outcome = run(input, { clearCr4 });
      expect([outcome.vector, outcome.rip]).toEqual([vector, input.rip]);
      expect(outcome.xmm(0)).toEqual(input.xmm(0));
      expect(outcome.fxsave.readUInt32LE(FXSAVE.mxcsr)).toBe(1);
    }
  });
});
