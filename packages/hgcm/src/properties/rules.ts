import { fitsCString } from "../bytes.js";
import { badArgument } from "../errors.js";
import { matchesWildcards } from "../wildcards.js";

export const MAX_NAME_BYTES = 63;
export const MAX_VALUE_BYTES = 1023;
export const MAX_PATTERN_BYTES = 1023;

const FLAG_NAMES = ["TRANSIENT", "READONLY", "RDONLYGUEST", "RDONLYHOST", "TRANSRESET"];

/** The guest's own services take their orders from these, so only the host may write there. */
const HOST_PREFIXES = [
  ...["VBoxService", "PAM", "Greeter", "SharedFolders"].map((name) => `/VirtualBox/GuestAdd/${name}/`),
  "/VirtualBox/HostInfo/",
  "/VirtualBox/VMInfo/",
];

export type Side = "host" | "guest";

export function checkName(name: string): void {
  if (name !== "" && fitsCString(name, MAX_NAME_BYTES) && !/[*?|]/.test(name)) return;
  const rule = `A guest property's name has from 1 to ${MAX_NAME_BYTES} bytes, and no *, ? or |`;
  throw badArgument(`${rule}, unlike ${JSON.stringify(name.slice(0, 80))}.`);
}

export function checkValue(name: string, value: string): void {
  if (fitsCString(value, MAX_VALUE_BYTES)) return;
  throw badArgument(`The value of "${name}" must be text of up to ${MAX_VALUE_BYTES} bytes, without NUL characters.`);
}

/** Flags in any order and letter case, as VirtualBox prints them. */
export function normalizeFlags(text: string): string {
  const flags = new Set(text.toUpperCase().split(/[\s,]+/));
  const unknown = [...flags].find((flag) => flag !== "" && !FLAG_NAMES.includes(flag));
  if (unknown) throw badArgument(`There is no flag "${unknown.slice(0, 40)}". The flags are ${FLAG_NAMES.join(", ")}.`);
  if (flags.has("TRANSRESET")) flags.add("TRANSIENT");
  if (flags.has("RDONLYGUEST") && flags.has("RDONLYHOST")) flags.add("READONLY");
  const isImplied = (flag: string): boolean => flags.has("READONLY") && flag.startsWith("RDONLY");
  return FLAG_NAMES.filter((flag) => flags.has(flag) && !isImplied(flag)).join(", ");
}

export function mayChange(side: Side, name: string, flags: string): boolean {
  if (side === "guest" && HOST_PREFIXES.some((prefix) => name.startsWith(prefix))) return false;
  return !flags.includes("READONLY") && !flags.includes(side === "guest" ? "RDONLYGUEST" : "RDONLYHOST");
}

/** No pattern at all matches every name. */
export function matchesPatterns(patterns: string, name: string): boolean {
  return patterns === "" || patterns.split("|").some((pattern) => matchesWildcards(pattern, name));
}
