import type { z } from "zod";
import type { SaveOccasion, StateOrigin } from "./occasion.js";

/** How a setting travels in a state. */
export interface HardwareRule<Value> {
  /** What the state holds of it: JSON values and byte arrays. By default, all of it. */
  save?(value: Value, occasion: SaveOccasion): unknown;
  /**
   * The resumed machine's setting, which is then checked like a user's. `saved` is untrusted, and `given` is what the
   * user gave, if anything. By default the saved value stands, and a user's that differs is refused.
   */
  resume?(saved: unknown, given: Value | undefined, origin: StateOrigin): unknown;
  /** The saved value stands, and a user's that differs gets a notice. For files, which may have moved or changed. */
  readonly onlyAtBoot?: boolean;
}

const rules = new WeakMap<z.ZodType, HardwareRule<unknown>>();

/**
 * Marks a setting as hardware, which a state carries. Any other setting is a connection to the host, and comes only
 * from the user. Wrap the finished schema: `hardware(flag.default(false))`.
 */
export function hardware<Schema extends z.ZodType>(schema: Schema, rule: HardwareRule<z.output<Schema>> = {}): Schema {
  const marked = schema.clone();
  rules.set(marked, rule);
  return marked;
}

/** For a setting that can change under a running guest: the user's value wins over the state's. */
export const OVERRIDABLE: HardwareRule<unknown> = { resume: (saved, given) => given ?? saved };

export function hardwareRuleOf(schema: z.ZodType): HardwareRule<unknown> | undefined {
  return rules.get(schema);
}
