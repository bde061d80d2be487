import { existsSync } from "node:fs";
import { UsageError } from "../errors.js";
import type { Settings } from "../flags/flag.js";

/** Where the machine comes from. */
export type Start =
  { readonly kind: "boot" | "teleport" } | { readonly kind: "resume" | "restore"; readonly file: string };

export function chooseStart({ state, restore, teleporterPort }: Settings): Start {
  if (state === "" || restore === "") throw new UsageError("--state and --restore need a file's name.");
  const stateExists = state !== undefined && existsSync(String(state));
  if (teleporterPort !== undefined) {
    if (restore !== undefined) throw new UsageError("Give either --restore or --teleporter-port.");
    if (!stateExists) return { kind: "teleport" };
    throw new UsageError(`"${state}" holds a machine, which the incoming one would replace. Give another --state.`);
  }
  if (stateExists) return { kind: "resume", file: String(state) };
  return restore === undefined ? { kind: "boot" } : { kind: "restore", file: String(restore) };
}
