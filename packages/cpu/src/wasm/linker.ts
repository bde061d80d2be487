import type { Callable } from "./callable.js";
import { FunctionBuilder } from "./function-builder.js";
import { encodeModule } from "./module.js";
import type { Value } from "./value.js";

export type CompiledFunction = (...values: never[]) => unknown;

/** The table grows by so many entries at a time. */
const TABLE_STEP = 1024;

/** Turns built functions into running ones that share one memory, and keeps the dispatcher's function table. */
export class Linker {
  private readonly memory: WebAssembly.Memory;
  private readonly context: unknown;
  private readonly table = new WebAssembly.Table({ element: "anyfunc", initial: TABLE_STEP });
  private readonly freeEntries: number[] = [];
  /** Entry 0 stays empty, and stands for no function. */
  private usedEntries = 1;
  private readonly linked = new Map<Callable, CompiledFunction>();

  /** @param context - The first argument of every host function. */
  constructor(memory: WebAssembly.Memory, context: unknown) {
    this.memory = memory;
    this.context = context;
  }

  compile(builder: FunctionBuilder): CompiledFunction {
    return this.instantiate(
      builder,
      builder.callees.map((callee) => this.resolve(callee)),
    );
  }

  resolve(callable: Callable): CompiledFunction {
    let compiled = this.linked.get(callable);
    if (!compiled) this.linked.set(callable, (compiled = this.link(callable)));
    return compiled;
  }

  /** @returns The function's entry in the table. */
  install(builder: FunctionBuilder): number {
    const entry = this.freeEntries.pop() ?? this.usedEntries++;
    if (entry === this.table.length) this.table.grow(TABLE_STEP);
    this.table.set(entry, this.compile(builder));
    return entry;
  }

  uninstall(entry: number): void {
    this.table.set(entry, null);
    this.freeEntries.push(entry);
  }

  private link(callable: Callable): CompiledFunction {
    const builder = new FunctionBuilder(callable);
    const { body } = callable;
    if (body.kind === "routine") {
      body.build(builder, ...(builder.parameters as never[]));
      return this.compile(builder);
    }
    // V8 compiles a wrapper for each module that imports a JavaScript function, so only this one module does.
    builder.return(builder.call(callable, ...builder.parameters) as Value | undefined);
    return this.instantiate(builder, [body.run.bind(undefined, this.context as never)]);
  }

  private instantiate(builder: FunctionBuilder, callees: CompiledFunction[]): CompiledFunction {
    const imports: WebAssembly.ModuleImports = { memory: this.memory, table: this.table };
    callees.forEach((callee, index) => (imports[index] = callee));
    const module = new WebAssembly.Module(encodeModule(builder));
    return new WebAssembly.Instance(module, { vm: imports }).exports.run as CompiledFunction;
  }
}
