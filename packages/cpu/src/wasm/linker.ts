import type { Callable } from "./callable.js";
import { FunctionBuilder } from "./function-builder.js";
import { encodeModule } from "./module.js";
import type { Value } from "./value.js";

export type CompiledFunction = (...values: never[]) => unknown;

/** The table grows by so many entries at a time. */
const TABLE_STEP = 1024;

const PAGE_BYTES = 1 << 16;

const bridges = new Map<string, WebAssembly.Module>();

/**
 * A module that passes a call on to its import. V8 compiles a wrapper for each module that imports a JavaScript
 * function, which takes milliseconds, so only these do, and helpers of one signature share theirs.
 */
function bridgeFor(helper: Callable): WebAssembly.Module {
  const key = [...helper.parameters, helper.result].join();
  if (!bridges.has(key)) {
    const builder = new FunctionBuilder({ ...helper, name: "helper" });
    builder.return(builder.call(helper, ...builder.parameters) as Value | undefined);
    bridges.set(key, new WebAssembly.Module(encodeModule([builder])));
  }
  return bridges.get(key)!;
}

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

  /** Makes one module of functions that share their callees. */
  compile(builders: readonly FunctionBuilder[]): CompiledFunction[] {
    return this.instantiate(
      new WebAssembly.Module(encodeModule(builders, this.memory.buffer.byteLength / PAGE_BYTES)),
      builders[0].callees.map((callee) => this.resolve(callee)),
    );
  }

  resolve(callable: Callable): CompiledFunction {
    let compiled = this.linked.get(callable);
    if (!compiled) this.linked.set(callable, (compiled = this.link(callable)));
    return compiled;
  }

  /** An empty entry of the table. */
  reserve(): number {
    const entry = this.freeEntries.pop() ?? this.usedEntries++;
    if (entry === this.table.length) this.table.grow(TABLE_STEP);
    return entry;
  }

  install(entry: number, compiled: CompiledFunction): void {
    this.table.set(entry, compiled);
  }

  uninstall(entry: number): void {
    this.table.set(entry, null);
    this.freeEntries.push(entry);
  }

  private link(callable: Callable): CompiledFunction {
    const { body } = callable;
    if (body.kind === "routine") {
      const builder = new FunctionBuilder(callable);
      body.build(builder, ...(builder.parameters as never[]));
      return this.compile([builder])[0];
    }
    return this.instantiate(bridgeFor(callable), [body.run.bind(undefined, this.context as never)])[0];
  }

  private instantiate(module: WebAssembly.Module, callees: CompiledFunction[]): CompiledFunction[] {
    const imports: WebAssembly.ModuleImports = { memory: this.memory, table: this.table };
    callees.forEach((callee, index) => (imports[index] = callee));

    return Object.values(new WebAssembly.Instance(module, { vm: imports }).exports) as CompiledFunction[];
  }
}
