import { setFlagsFromString } from "node:v8";

/**
 * Sets the V8 flags that suit translated code. They apply to the whole process, so a program calls this itself, before
 * it creates an engine. Results are the same without it.
 */
export function tuneV8(): void {
  const major = Number.parseInt(process.versions.v8);
  // Hints keep slow paths, and the registers that they spill, out of the way. V8 13.7 and later follow them unasked.
  if (major < 14) setFlagsFromString("--experimental-wasm-branch-hinting");
  // Guest loops are already unrolled where it pays, and the copies would slow the optimiser down.
  setFlagsFromString("--no-wasm-loop-unrolling");
  setFlagsFromString("--no-wasm-loop-peeling");
}
