import type { Instruction } from "../decoder/instruction.js";
import type { Signature } from "../wasm/callable.js";
import { load, U16 } from "../wasm/memory.js";
import { RecordBuilder } from "./record-builder.js";
import { HANDLER_ID, RECORD, RECORD_BYTES } from "./record.js";

/** It takes the address of a record. A rare handler runs that one, and an interpreter all up to the block's end. */
export const HANDLER: Signature<["i32"], "void"> = { name: "handler", parameters: ["i32"], result: "void" };

/** A function of its own for one shape. */
export class RareHandlerBuilder extends RecordBuilder {
  constructor(example: Instruction, mode: number) {
    const { mnemonic, operands } = example.form.row;
    super({ ...HANDLER, name: ["interpret", mnemonic, ...operands].join(" ") }, mode);
    this.emitHandler(example);
  }
}

/** A loop over records, with a case for each common shape. It calls the handlers of the rest through the table. */
export class InterpreterBuilder extends RecordBuilder {
  /** @param examples - Their ids count up from `HANDLER_ID.firstCommon`. */
  constructor(examples: readonly Instruction[], mode: number) {
    super({ ...HANDLER, name: "interpret" }, mode);
    const id = load(U16, RECORD.handler, this.record);
    const end = this.openBlock();
    const again = this.openLoop();
    const goOn = (): void => {
      this.set(this.record, this.record.add(RECORD_BYTES));
      this.goTo(again);
    };
    const rare = this.openBlock();
    const cases = examples.map(() => this.openBlock()).reverse();
    this.goToOneOf(id, [end, ...cases], rare);
    for (const example of examples) {
      this.close();
      this.emitHandler(example);
      if (example.form.row.flow) this.return();
      else goOn();
    }
    this.close();
    this.callIndirect(HANDLER, id.sub(HANDLER_ID.firstRare), this.record);
    goOn();
    this.close();
    this.close();
  }
}
