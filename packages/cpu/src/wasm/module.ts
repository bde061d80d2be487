import { ByteWriter } from "./byte-writer.js";
import type { Signature } from "./callable.js";
import type { FunctionBuilder } from "./function-builder.js";
import { TYPE_CODES } from "./value.js";

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTION = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 };
const KIND = { function: 0, table: 1, memory: 2 };
const FUNCTION_NAMES = 1;
const FUNCTION_TYPE = 0x60;
const FUNCREF = 0x70;
const UNREACHABLE = 0x00;
const END = 0x0b;

/**
 * A module of functions that have the same signature and share their list of callees. It exports each under its index.
 * From the module `vm` it imports `memory`, each callee under its index, and `table` if the first calls indirectly.
 * @param pages - The least size of the memory. V8 spares an access at a constant address below it the code for a trap.
 */
export function encodeModule(functions: readonly FunctionBuilder[], pages: number = 0): Uint8Array<ArrayBuffer> {
  const [{ signature, callees, indirectSignatures }] = functions;
  const out = new ByteWriter(functions.reduce((size, { code }) => size + 2 * code.length, 1024)).bytes(HEADER);
  const section = (id: number, write: () => unknown): unknown => out.byte(id).sized(write);
  const locals = functions.map((builder) => builder.encodeLocals());

  section(SECTION.type, () =>
    out.vector([signature, ...indirectSignatures, ...callees], (type) => writeType(out, type)),
  );
  section(SECTION.import, () => {
    const hasTable = indirectSignatures.length > 0;
    out.unsigned(callees.length + (hasTable ? 2 : 1));
    out.name("vm").name("memory").byte(KIND.memory).byte(0).unsigned(pages);
    if (hasTable) out.name("vm").name("table").byte(KIND.table).byte(FUNCREF).byte(0).unsigned(0);
    for (let index = 0; index < callees.length; index++) {
      out.name("vm").name(String(index)).byte(KIND.function);
      out.unsigned(1 + indirectSignatures.length + index);
    }
  });
  section(SECTION.function, () => out.vector(functions, () => out.unsigned(0)));
  section(SECTION.export, () =>
    out.vector(functions, (_, index) =>
      out
        .name(String(index))
        .byte(KIND.function)
        .unsigned(callees.length + index),
    ),
  );
  section(SECTION.custom, () =>
    out.name("metadata.code.branch_hint").vector(functions, ({ unlikelyBranches }, index) => {
      out.unsigned(callees.length + index);
      out.vector(unlikelyBranches, (offset) =>
        out
          .unsigned(locals[index].length + offset)
          .byte(1)
          .byte(0),
      );
    }),
  );
  section(SECTION.code, () =>
    out.vector(functions, ({ code }, index) =>
      out.sized(() => {
        out.bytes(locals[index]).bytes(code.written);
        // A function with a result returns it by a `return` on every path.
        if (signature.result !== "void") out.byte(UNREACHABLE);
        out.byte(END);
      }),
    ),
  );
  // Names show in profiles.
  section(SECTION.custom, () => {
    out.name("name").byte(FUNCTION_NAMES);
    out.sized(() =>
      out.vector(functions, (builder, index) => out.unsigned(callees.length + index).name(builder.signature.name)),
    );
  });
  return out.written;
}

function writeType(out: ByteWriter, { parameters, result }: Signature): void {
  out.byte(FUNCTION_TYPE).vector(parameters, (type) => out.byte(TYPE_CODES[type]));
  out.vector(result === "void" ? [] : [result], (type) => out.byte(TYPE_CODES[type]));
}
