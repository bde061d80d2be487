import type { Instruction } from "../decoder/instruction.js";
import { STATE } from "../state/layout.js";
import type { Signature } from "../wasm/callable.js";
import { load, U32, U64 } from "../wasm/memory.js";
import type { Int } from "../wasm/value.js";
import { RecordBuilder } from "./record-builder.js";

/** It runs the record at this address, slow paths included. */
export const HANDLER: Signature<["i32"], "void"> = { name: "handler", parameters: ["i32"], result: "void" };

/** A function of its own for one shape. */
export class HandlerBuilder extends RecordBuilder {
  constructor(example: Instruction, mode: number) {
    const { mnemonic, operands } = example.form.row;
    super({ ...HANDLER, name: ["interpret", mnemonic, ...operands].join(" ") }, mode);
    this.emitRecord(example, (ip) => this.store(U64, STATE.rip, ip));
  }

  dataTlb(): Int {
    return load(U32, STATE.dataTlb);
  }
}
