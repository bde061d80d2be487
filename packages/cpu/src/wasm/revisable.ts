import type { ByteWriter } from "./byte-writer.js";
import { Int } from "./value.js";

/** A constant or a load whose immediate can still change after it was emitted. It is emitted once. */
export class Revisable extends Int {
  private out: ByteWriter | undefined = undefined;
  private position = 0;

  constructor({ type, code, bytes, inputs, immediate }: Int) {
    super(type, bytes.length > 0 ? bytes : code, inputs, immediate);
  }

  /** Nothing may be folded with it. */
  override get constant(): undefined {
    return undefined;
  }

  override emit(out: ByteWriter): void {
    for (const input of this.inputs) input.emit(out);
    if (this.bytes.length > 0) out.few(this.bytes);
    else out.byte(this.code);
    this.out = out;
    this.position = out.length;
    out.padded(this.immediate as number);
  }

  /** The number must fit in 27 bits. */
  revise(immediate: number): void {
    this.out!.repad(this.position, immediate);
  }
}
