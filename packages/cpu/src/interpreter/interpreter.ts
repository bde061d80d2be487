import type { Decoder } from "../decoder/decoder.js";
import type { Instruction } from "../decoder/instruction.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import type { Linker } from "../wasm/linker.js";
import { HandlerBuilder } from "./handler-builder.js";
import { LoopBuilder } from "./loop-builder.js";
import { HANDLER_ID, RECORD, RECORD_BYTES, writeRecord } from "./record.js";
import { commonShapes, describe, HANDLER_MODE, keyOf } from "./shapes.js";

/** A boot of Linux needs some 450. Past this, they are all dropped along with the blocks that use them. */
const MAX_RARE_HANDLERS = 5000;
/** A mode gets an interpreter of its own after so many handlers. Most modes are left before that would pay. */
const HANDLERS_BEFORE_COMMON = 32;

/** The handlers of one mode. */
interface Handlers {
  /** The table entry of the function that runs its blocks. */
  interpreter: number;
  /** The ids of the shapes that have a case in that function, by description. */
  readonly common: Map<string, number>;
  /** An instruction for each of those cases, in order. */
  examples: readonly Instruction[];
  /** The table entries of handlers: by description, and for the cases by id too. */
  readonly rare: Map<string, number>;
  readonly handlerByCase: Map<number, number>;
  readonly idByKey: Map<number, number>;
}

/** Writes instructions as records. A rare handler is compiled when the first instruction of its shape turns up. */
export class Interpreter {
  rareHandlers = 0;
  private readonly view: DataView;
  private readonly decoder: Decoder;
  private readonly linker: Linker;
  private readonly modes: (Handlers | undefined)[] = Array.from({ length: HANDLER_MODE + 1 });
  /** It has no cases, so it serves any mode. */
  private readonly plainInterpreter: number;

  constructor(view: DataView, decoder: Decoder, linker: Linker) {
    this.decoder = decoder;
    this.view = view;
    this.linker = linker;
    this.plainInterpreter = this.install(new LoopBuilder([], 0));
  }

  get isFull(): boolean {
    return this.rareHandlers > MAX_RARE_HANDLERS;
  }

  /** @returns The table entry of the function that runs them. */
  writeRecords(first: number, instructions: readonly Instruction[], fullMode: number): number {
    const { view } = this;
    const mode = fullMode & HANDLER_MODE;
    const handlers = this.handlersOf(mode);
    let record = first;
    for (let position = 0, offset = 0; position < instructions.length; position++, record += RECORD_BYTES) {
      const instruction = instructions[position];
      const id = handlers.idByKey.get(keyOf(instruction)) ?? this.findId(handlers, instruction, mode);
      view.setUint16(record + RECORD.handler, id, true);
      writeRecord(view, record, instruction, offset, position);
      offset += instruction.length;
    }
    view.setUint16(record + RECORD.handler, HANDLER_ID.end, true);
    return handlers.interpreter;
  }

  /** The table entry of the handler that runs a common shape where its case has retreated. */
  handlerOfCase(id: number, fullMode: number): number {
    const mode = fullMode & HANDLER_MODE;
    const handlers = this.modes[mode]!;
    let entry = handlers.handlerByCase.get(id);
    if (entry === undefined) {
      entry = this.handlerOf(handlers, handlers.examples[id - HANDLER_ID.firstCommon], mode);
      handlers.handlerByCase.set(id, entry);
    }
    return entry;
  }

  /** Drops the rare handlers. */
  clear(): void {
    for (const handlers of this.modes) {
      for (const entry of handlers?.rare.values() ?? []) this.linker.uninstall(entry);
      handlers?.handlerByCase.clear();
      handlers?.rare.clear();
      handlers?.idByKey.clear();
    }
    this.rareHandlers = 0;
  }

  private handlersOf(mode: number): Handlers {
    const handlers = (this.modes[mode] ??= {
      interpreter: this.plainInterpreter,
      common: new Map(),
      examples: [],
      rare: new Map(),
      handlerByCase: new Map(),
      idByKey: new Map(),
    });
    if (handlers.rare.size >= HANDLERS_BEFORE_COMMON && handlers.common.size === 0) this.addCommon(handlers, mode);
    return handlers;
  }

  private addCommon(handlers: Handlers, mode: number): void {
    const shapes = commonShapes(this.decoder, mode);
    for (const shape of shapes.keys()) handlers.common.set(shape, HANDLER_ID.firstCommon + handlers.common.size);
    handlers.examples = [...shapes.values()];
    handlers.interpreter = this.install(new LoopBuilder(handlers.examples, mode));
    handlers.idByKey.clear();
  }

  private findId(handlers: Handlers, instruction: Instruction, mode: number): number {
    const id =
      handlers.common.get(describe(instruction, mode)) ??
      HANDLER_ID.firstRare + this.handlerOf(handlers, instruction, mode);
    handlers.idByKey.set(keyOf(instruction), id);
    return id;
  }

  private handlerOf({ rare }: Handlers, instruction: Instruction, mode: number): number {
    const shape = describe(instruction, mode);
    let entry = rare.get(shape);
    if (entry === undefined) {
      rare.set(shape, (entry = this.install(new HandlerBuilder(instruction, mode))));
      this.rareHandlers++;
    }
    return entry;
  }

  private install(builder: FunctionBuilder): number {
    const entry = this.linker.reserve();
    this.linker.install(entry, this.linker.compile([builder])[0]);
    return entry;
  }
}
