import type { Engine, EngineHost } from "@vm/pdm";
import { SoftwareEngine } from "./engine/software-engine.js";
import { TUNING } from "./translator/policy.js";

export interface EngineOptions {
  /** `jit`, the default, interprets code at first and translates it once it is hot. Both give the same results. */
  readonly tier?: "jit" | "interpreter";
}

export function hotThresholdOf(tier: EngineOptions["tier"] = "jit"): number {
  if (tier === "jit") return TUNING.hotThreshold;
  if (tier === "interpreter") return Infinity;
  throw new RangeError(`There is no tier "${String(tier)}". Choose "jit" or "interpreter".`);
}

/** The engine for a whole machine. One `GuestMemory` serves one engine at a time. */
export function createEngine(host: EngineHost, options: EngineOptions = {}): Engine {
  return new SoftwareEngine(host, { hotThreshold: hotThresholdOf(options.tier) });
}
