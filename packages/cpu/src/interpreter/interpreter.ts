import type { Instruction } from "../decoder/instruction.js";
import { MODE } from "../state/mode.js";
import type { Linker } from "../wasm/linker.js";
import { HandlerBuilder } from "./handler-builder.js";
import { RECORD_BYTES, writeRecord } from "./record.js";

/** A boot of Linux needs some 700. Past this, they are all dropped along with the blocks that use them. */
const MAX_HANDLERS = 5000;

/** The part of the mode that shapes a handler. It reads the rest from the state. */
const HANDLER_MODE = MODE.CODE_64 | MODE.STACK_32 | MODE.FLAT | MODE.REAL_ADDRESSING;

/** Everything about an instruction, other than its row, that its handler takes as given. */
function shapeOf({ operandSize, addressSize, segment, repeat, operands, probe }: Instruction, mode: number): number {
  let shape = 0;
  for (const { kind, number } of operands) {
    if (kind === "memory") shape |= 1;
    // A row has one such operand at most, apart from ST0.
    else if (number > 0) shape |= number << 1;
  }
  shape = (shape << 1) | (probe ? 1 : 0);
  shape = (shape << 2) | (operandSize >> 2);
  shape = (shape << 2) | (addressSize >> 2);
  shape = (shape << 2) | (repeat === "none" ? 0 : repeat === "rep" ? 1 : 2);
  return (((shape << 3) | segment) << 5) | (mode & HANDLER_MODE);
}

/** Writes instructions as records. A handler is compiled when the first instruction of its shape turns up. */
export class Interpreter {
  handlerCount = 0;
  private readonly view: DataView;
  private readonly linker: Linker;
  /** Table entries, by row and then by shape. */
  private readonly handlers = new Map<number, Map<number, number>>();

  constructor(view: DataView, linker: Linker) {
    this.view = view;
    this.linker = linker;
  }

  get isFull(): boolean {
    return this.handlerCount > MAX_HANDLERS;
  }

  writeRecords(first: number, instructions: readonly Instruction[], mode: number): void {
    for (let position = 0, offset = 0; position < instructions.length; position++) {
      const instruction = instructions[position];
      writeRecord(
        this.view,
        first + position * RECORD_BYTES,
        instruction,
        this.handlerFor(instruction, mode),
        offset,
        position,
      );
      offset += instruction.length;
    }
  }

  clear(): void {
    for (const shapes of this.handlers.values()) for (const entry of shapes.values()) this.linker.uninstall(entry);
    this.handlers.clear();
    this.handlerCount = 0;
  }

  private handlerFor(instruction: Instruction, mode: number): number {
    let shapes = this.handlers.get(instruction.form.id);
    if (!shapes) this.handlers.set(instruction.form.id, (shapes = new Map<number, number>()));
    const shape = shapeOf(instruction, mode);
    let entry = shapes.get(shape);
    if (entry === undefined) {
      const [handler] = this.linker.compile([new HandlerBuilder(instruction, mode & HANDLER_MODE)]);
      entry = this.linker.reserve();
      this.linker.install(entry, handler);
      shapes.set(shape, entry);
      this.handlerCount++;
    }
    return entry;
  }
}
