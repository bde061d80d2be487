import { randomBytes } from "node:crypto";
import { fail, InvalidObject } from "./errors.js";
import { isKindOf } from "./table/index.js";

const MAX_REFERENCES = 200_000;

/** What an object may have beside its own members. */
interface Target {
  /** Objects of one interface with the same key are one. Without a key, an object is only itself. */
  readonly key?: string;
  /** Its interface, where a row's type says less. */
  readonly interfaceName?: string;
}

interface Entry {
  readonly interfaceName: string;
  readonly target: Target;
  readonly identity: unknown;
}

/** Only the references of these own their object. The console's, for one, stands for the same object as the session's. */
const OWNERS: readonly string[] = ["ISession", "IEventListener"];

/** One logon, and the references that were given out in it. Each has the secret id of its session in front. */
export class WebSession {
  readonly id: string = randomBytes(8).toString("hex");
  /** Aborts at its end. */
  readonly presence = new AbortController();
  /** It does not time out while a call is under way. */
  activeCalls = 0;
  lastCallMs: number = performance.now();
  private readonly entries = new Map<string, Entry>();
  /** By interface, and then by identity. */
  private readonly references = new Map<string, Map<unknown, string>>();
  private count = 0;

  static idIn(reference: string): string {
    return reference.split("-")[0];
  }

  get isFull(): boolean {
    return this.entries.size >= MAX_REFERENCES;
  }

  refer(object: object, declaredInterface: string): string {
    const target: Target = object;
    const interfaceName = target.interfaceName ?? declaredInterface;
    // An event has a `key` of its own.
    const identity = isKindOf(interfaceName, "IEvent") ? target : (target.key ?? target);
    if (!this.references.has(interfaceName)) this.references.set(interfaceName, new Map());
    const known = this.references.get(interfaceName)!;
    if (!known.has(identity)) {
      if (this.isFull)
        fail("E_FAIL", `The web session holds ${MAX_REFERENCES} references, which is the limit. Release some.`);
      known.set(identity, `${this.id}-${(++this.count).toString(16).padStart(16, "0")}`);
    }
    this.entries.set(known.get(identity)!, { interfaceName, target, identity });
    return known.get(identity)!;
  }

  entry(reference: string, interfaceName: string): Entry {
    const entry = this.entries.get(reference);
    if (!entry || !isKindOf(entry.interfaceName, interfaceName)) throw new InvalidObject(reference);
    return entry;
  }

  async release(reference: string): Promise<void> {
    const { interfaceName, target, identity } = this.entry(reference, "IUnknown");
    this.entries.delete(reference);
    this.references.get(interfaceName)!.delete(identity);
    if (OWNERS.includes(interfaceName)) await (target as { dispose(): unknown }).dispose();
  }

  /** Frees its locks and listeners. */
  async end(): Promise<void> {
    this.presence.abort();
    await Promise.allSettled([...this.entries.keys()].map((reference) => this.release(reference)));
  }
}
