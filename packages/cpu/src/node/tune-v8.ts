import { readdirSync } from "node:fs";
import { availableParallelism, getPriority, setPriority } from "node:os";
import { setFlagsFromString } from "node:v8";

/**
 * Sets the V8 flags and thread priorities that suit translated code. They apply to the whole process, so a program
 * calls this itself, on its main thread, before it creates an engine. Results are the same without it.
 */
export function tuneV8(): void {
  const major = Number.parseInt(process.versions.v8);
  // Hints keep slow paths, and the registers that they spill, out of the way. V8 13.7 and later follow them unasked.
  if (major < 14) setFlagsFromString("--experimental-wasm-branch-hinting");
  // Guest loops are already unrolled where it pays, and the copies would slow the optimiser down.
  setFlagsFromString("--no-wasm-loop-unrolling");
  setFlagsFromString("--no-wasm-loop-peeling");
  // V8 11 would give the interpreter and the largest translations an allocator that keeps their variables on the stack.
  if (major < 12) setFlagsFromString("--no-turbo-use-mid-tier-regalloc-for-huge-functions");
  // Every translation runs at once, and the functions of a module are then compiled side by side.
  setFlagsFromString("--no-wasm-lazy-compilation");
  if (process.platform === "linux" && availableParallelism() <= V8_THREADS) favourThisThread();
}

/** Node.js's default. */
const V8_THREADS = 4;
/** At this distance, four threads together weigh about as much with Linux's scheduler as one does. */
const NICENESS_STEP = 6;
const LOWEST_PRIORITY = 19;

/** On a small host, the optimiser's threads would otherwise take turns with the guest on its core. */
function favourThisThread(): void {
  try {
    const niceness = Math.min(getPriority() + NICENESS_STEP, LOWEST_PRIORITY);
    // They are numbered by age: this one, the one that starts V8's delayed tasks, V8's workers, and later those for I/O.
    for (const thread of readdirSync("/proc/self/task")
      .map(Number)
      .sort((a, b) => a - b)
      .slice(2, 2 + V8_THREADS)) {
      if (thread !== process.pid) setPriority(thread, niceness);
    }
  } catch {
    // A sandbox may hide /proc or forbid the call.
  }
}
