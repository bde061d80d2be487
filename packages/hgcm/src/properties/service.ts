import { HOST_VERSION } from "../device/protocol.js";
import type { HgcmConnection, HgcmService } from "../hgcm/service.js";
import { PropertyConnection } from "./connection.js";
import { matchesPatterns } from "./rules.js";
import { PropertyStore } from "./store.js";
import type { GuestProperties, GuestProperty, GuestPropertyChange, InitialGuestProperty } from "./types.js";

/** VirtualBox's guest properties. */
export class GuestPropertyService implements HgcmService, GuestProperties {
  readonly name: string = "VBoxGuestPropSvc";
  private readonly store: PropertyStore;

  /** @param dateMs - Gives the milliseconds since 1970. */
  constructor(dateMs: () => number, initial: readonly InitialGuestProperty[] = []) {
    this.store = new PropertyStore(dateMs);
    const { major, minor, build, revision } = HOST_VERSION;
    const version = `${major}.${minor}.${build}`;
    for (const [name, value] of Object.entries({ VBoxVer: version, VBoxVerExt: version, VBoxRev: `${revision}` })) {
      this.store.preset({ name: `/VirtualBox/HostInfo/${name}`, value, flags: "TRANSIENT, RDONLYGUEST" });
    }
    for (const property of initial) this.store.preset(property);
  }

  get(name: string): GuestProperty | undefined {
    return this.store.get(name);
  }

  set(name: string, value: string, flags?: string): void {
    this.store.set("host", name, value, flags);
  }

  delete(name: string): void {
    this.store.delete("host", name);
  }

  enumerate(patterns = ""): GuestProperty[] {
    return this.store.enumerate(patterns);
  }

  onChange(listener: (change: GuestPropertyChange) => void, patterns = ""): () => void {
    return this.store.changes.add((change) => {
      if (matchesPatterns(patterns, change.name)) listener(change);
    });
  }

  connect(): HgcmConnection {
    return new PropertyConnection(this.store);
  }

  save(): unknown {
    return this.store.save();
  }

  restore(saved: unknown): void {
    this.store.restore(saved);
  }

  reset(): void {
    this.store.dropThoseThatEndAtReset();
  }
}
