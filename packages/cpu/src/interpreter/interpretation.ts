import { emitBlockStart } from "../code/block-entry.js";
import { BLOCK } from "../code/block.js";
import { helper } from "../semantics/helper.js";
import { RUN, STATE } from "../state/layout.js";
import { routine } from "../wasm/callable.js";
import type { FunctionBuilder } from "../wasm/function-builder.js";
import { load, U16, U32, U64 } from "../wasm/memory.js";
import { i32, type Int } from "../wasm/value.js";
import { HANDLER } from "./handler-builder.js";
import { LOOP } from "./loop-builder.js";
import { HANDLER_ID, RECORD, RECORD_BYTES } from "./record.js";

const handlerOfCase = helper("handlerOfCase", ["i32"], "i32", (core, id) =>
  core.interpreter.handlerOfCase(id, core.state.mode),
);

/** Runs a record by its handler, and the rare ones that follow it. `record` is then the next. */
function emitHandlerCalls(code: FunctionBuilder, record: Int): void {
  const id = load(U16, RECORD.handler, record);
  const handler = code.variable(id.sub(HANDLER_ID.firstRare));
  code.ifUnlikely(handler.ltS(0), () => code.set(handler, code.call(handlerOfCase, id)));
  code.loop((again) => {
    code.callIndirect(HANDLER, handler, record);
    code.set(record, record.add(RECORD_BYTES));
    code.set(handler, id.sub(HANDLER_ID.firstRare));
    code.goToIf(handler.geS(0), again);
  });
}

/**
 * Interprets the block at `ip`, and perhaps later ones whose heat is below `threshold`. Afterwards `RUN.block` and
 * `STATE.codeBase` tell which was the last.
 */
export function emitInterpretation(code: FunctionBuilder, block: Int, ip: Int, threshold: Int): void {
  const loop = code.let(load(U32, BLOCK.interpreter, block));
  const record = code.variable(block.add(BLOCK.records));
  const current = code.variable(block);
  emitBlockStart(code, block, ip);
  code.loop((again) => {
    code.set(record, code.callIndirect(LOOP, loop, record, current, threshold));
    code.if(record, () => {
      emitHandlerCalls(code, record);
      code.set(current, load(U32, RUN.block));
      code.goTo(again);
    });
  });
}

/** Interprets just this block, at `STATE.rip`. */
export const interpretBlock = routine("interpretBlock", ["i32"], "void", (code, block) =>
  emitInterpretation(code, block, code.let(load(U64, STATE.rip)), i32(0)),
);
