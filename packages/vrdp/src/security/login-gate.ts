import type { RdpPlatform } from "../platform.js";

/** A client's claim to the machine. */
export interface Login {
  /** Who asks, such as `vrde`. */
  readonly caller: string;
  readonly user: string;
  readonly password: string;
  readonly domain: string;
  /** The client's network address. */
  readonly address: string;
  /** Unique among the caller's clients. */
  readonly clientId: number;
}

/** Decides who may connect. An authentication module has one as its default export. */
export interface Authenticator {
  /** Only `true` grants access. */
  logon(login: Login): boolean | Promise<boolean>;
  /** A client that was granted access has left. */
  logoff?(client: Pick<Login, "caller" | "clientId">): void;
}

const FIRST_DELAY_MS = 500;
const LONGEST_DELAY_MS = 10_000;
/** A try that would have to wait longer is refused unseen. */
const LONGEST_WAIT_MS = 20_000;
const MEMORY_MS = 10 * 60_000;
const MAX_ADDRESSES = 4096;

/** What came of a login. */
export type LoginVerdict = "granted" | "wrong" | "too-many-tries";

/**
 * Puts logins to an authenticator, and spaces out those from one address, ever further, until one succeeds. Servers
 * that share a gate give a guesser no more tries than one does.
 */
export class LoginGate {
  private readonly records = new Map<string, { delayMs: number; nextTryMs: number }>();

  constructor(
    private readonly authenticator: Authenticator,
    private readonly platform: RdpPlatform,
  ) {}

  /**
   * Rejects if the authenticator throws.
   * @param presence - Abort it when the client leaves. That logs it off, or ends its wait with "too-many-tries".
   */
  admit(login: Login, presence: AbortSignal): Promise<LoginVerdict> {
    return new Promise((resolve) => {
      const waitMs = this.reserve(login.address);
      if (waitMs === undefined) return resolve("too-many-tries");
      const cancel = this.platform.setTimer(waitMs, () => resolve(this.check(login, presence)));
      presence.addEventListener("abort", () => {
        cancel();
        resolve("too-many-tries");
      });
    });
  }

  private async check(login: Login, presence: AbortSignal): Promise<LoginVerdict> {
    const { caller, clientId, address } = login;
    if ((await this.authenticator.logon(login)) !== true) return "wrong";
    this.records.delete(address);
    const logOff = (): void => void this.logOff({ caller, clientId });
    if (presence.aborted) logOff();
    else presence.addEventListener("abort", logOff);
    return "granted";
  }

  /**
   * How long this try must wait, or `undefined` if it may not be made. It counts as failed from now on, so that tries
   * in parallel gain nothing.
   */
  private reserve(address: string): number | undefined {
    const now = this.platform.now();
    let record = this.records.get(address);
    if (!record || now - record.nextTryMs > MEMORY_MS) record = { delayMs: FIRST_DELAY_MS, nextTryMs: now };
    const waitMs = Math.max(0, record.nextTryMs - now);
    if (waitMs > LONGEST_WAIT_MS) return undefined;
    this.records.delete(address); // The map's order is that of the latest tries.
    this.records.set(address, {
      delayMs: Math.min(2 * record.delayMs, LONGEST_DELAY_MS),
      nextTryMs: now + waitMs + record.delayMs,
    });
    if (this.records.size > MAX_ADDRESSES) this.records.delete(this.records.keys().next().value!);
    return waitMs;
  }

  private async logOff(client: Pick<Login, "caller" | "clientId">): Promise<void> {
    try {
      await this.authenticator.logoff?.(client);
    } catch {
      // The client is gone whatever the module makes of it.
    }
  }
}
