import type { Engine, EngineHost } from "@vm/pdm";
import { HOT_THRESHOLD, SoftwareEngine } from "./engine/software-engine.js";

export interface EngineOptions {
  /** `jit`, the default, interprets code at first and translates it once it is hot. Both give the same results. */
  readonly tier?: "jit" | "interpreter";
}

/** The engine for a whole machine. One `GuestMemory` serves one engine at a time. */
export function createEngine(host: EngineHost, { tier = "jit" }: EngineOptions = {}): Engine {
  if (tier !== "jit" && tier !== "interpreter") {
    throw new RangeError(`There is no tier "${String(tier)}". Choose "jit" or "interpreter".`);
  }
  return new SoftwareEngine(host, { hotThreshold: tier === "jit" ? HOT_THRESHOLD : Infinity });
}
