import { z } from "zod";
import { GuestServiceError } from "../errors.js";
import { Listeners } from "../listeners.js";
import { checkName, checkValue, matchesPatterns, mayChange, normalizeFlags, type Side } from "./rules.js";
import type { GuestProperty, GuestPropertyChange, InitialGuestProperty } from "./types.js";

const MAX_PROPERTIES = 256;
/** A guest that asks for the changes since some time gets them from the last so many. */
const HISTORY_LENGTH = 256;

const savedProperty = z.object({
  name: z.string(),
  value: z.string(),
  flags: z.string(),
  timestampNs: z
    .string()
    .regex(/^\d{1,19}$/)
    .transform(BigInt),
});
const savedStore = z.object({
  properties: z.array(savedProperty).max(MAX_PROPERTIES),
  history: z.array(savedProperty.extend({ isDeleted: z.boolean() })).max(HISTORY_LENGTH),
});

/** The properties of a machine, and their last changes. */
export class PropertyStore {
  readonly changes = new Listeners<GuestPropertyChange>();
  private readonly properties = new Map<string, GuestProperty>();
  private recent: GuestPropertyChange[] = [];
  private lastTimestampNs = 0n;

  constructor(private readonly dateMs: () => number) {}

  /** Oldest first. */
  get history(): readonly GuestPropertyChange[] {
    return this.recent;
  }

  get(name: string): GuestProperty | undefined {
    return this.properties.get(name);
  }

  enumerate(patterns: string): GuestProperty[] {
    const matching = [...this.properties.values()].filter(({ name }) => matchesPatterns(patterns, name));
    return matching.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** Sets a property whatever its flags, and tells nobody. */
  preset({ name, value, flags = "", timestampNs = this.nextTimestamp() }: InitialGuestProperty): GuestProperty {
    checkName(name);
    checkValue(name, value);
    if (!this.properties.has(name) && this.properties.size >= MAX_PROPERTIES) {
      throw new GuestServiceError("SERVICE_LIMIT", `A machine has up to ${MAX_PROPERTIES} guest properties.`);
    }
    const property = Object.freeze({ name, value, flags: normalizeFlags(flags), timestampNs });
    this.properties.set(name, property);
    return property;
  }

  set(side: Side, name: string, value: string, flags = this.get(name)?.flags): void {
    this.checkAccess(side, name);
    this.announce({ ...this.preset({ name, value, flags }), isDeleted: false });
  }

  delete(side: Side, name: string): void {
    checkName(name);
    this.checkAccess(side, name);
    this.drop(name);
  }

  dropThoseThatEndAtReset(): void {
    for (const { name, flags } of this.properties.values()) if (flags.includes("TRANSRESET")) this.drop(name);
  }

  save(): unknown {
    const toJson = (property: GuestProperty): object => ({ ...property, timestampNs: String(property.timestampNs) });
    return { properties: [...this.properties.values()].map(toJson), history: this.recent.map(toJson) };
  }

  /** What this machine was given at its start outranks what was saved. */
  restore(saved: unknown): void {
    const { properties, history } = savedStore.parse(saved);
    for (const property of properties) {
      const given = this.get(property.name);
      if (!given || (given.value === property.value && given.flags === property.flags)) this.preset(property);
    }
    this.recent = history;
    for (const { timestampNs } of history) if (timestampNs > this.lastTimestampNs) this.lastTimestampNs = timestampNs;
  }

  private checkAccess(side: Side, name: string): void {
    if (mayChange(side, name, this.get(name)?.flags ?? "")) return;
    throw new GuestServiceError("SERVICE_READ_ONLY", `The guest property "${name}" is read-only for the ${side}.`);
  }

  private drop(name: string): void {
    if (!this.properties.delete(name)) return;
    this.announce({ name, value: "", flags: "", timestampNs: this.nextTimestamp(), isDeleted: true });
  }

  private announce(change: GuestPropertyChange): void {
    if (this.recent.push(Object.freeze(change)) > HISTORY_LENGTH) this.recent.shift();
    this.changes.tell(change);
  }

  private nextTimestamp(): bigint {
    const nowNs = BigInt(Math.floor(this.dateMs())) * 1_000_000n;
    return (this.lastTimestampNs = nowNs > this.lastTimestampNs ? nowNs : this.lastTimestampNs + 1n);
  }
}
