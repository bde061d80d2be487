import type { VirtualBox } from "@vm/main";
import type { Authenticator, Login, LoginGate } from "@vm/vrdp";
import { createLoginGate, loadAuthenticator } from "@vm/vrdp/node";
import { fail, UsageError } from "./errors.js";

const SIMPLE_USERS = "VBoxAuthSimple/users/";

export interface LoginPolicy {
  /** It stands in for the system property, whatever that becomes. */
  readonly library: string | undefined;
  /** Whether the system property may switch the check off. */
  readonly allowsNull: boolean;
}

const NULL_REFUSED = "The authentication library is null. Beyond loopback, that needs --authentication null.";

/** The same modules, and the same slowing of repeated tries, as RDP has. Settings are read at each logon. */
export class Logins {
  private readonly gate: LoginGate;
  private readonly logOffs = new Map<number, () => unknown>();
  private clientCount = 0;

  constructor(
    private readonly vbox: VirtualBox,
    private readonly policy: LoginPolicy,
  ) {
    this.gate = createLoginGate({
      logon: (login) => this.check(login),
      logoff: ({ clientId }) => {
        this.logOffs.get(clientId)?.();
        this.logOffs.delete(clientId);
      },
    });
  }

  get library(): string {
    const name = this.policy.library ?? this.vbox.systemProperties.webServiceAuthLibrary;
    return name.toLowerCase() === "default" ? "VBoxAuth" : name;
  }

  /** Finds at the start what would fail each logon. */
  async checkLibrary(): Promise<void> {
    if (this.isNull && !this.policy.allowsNull) throw new UsageError(NULL_REFUSED);
    if (this.isNull) return;
    await this.load().catch((cause: Error) =>
      Promise.reject(new UsageError(cause.message, { cause })),
    );
  }

  async admit(user: string, password: string, address: string, presence: AbortSignal): Promise<void> {
    if (this.isNull) return this.policy.allowsNull ? undefined : fail("E_ACCESSDENIED", NULL_REFUSED);
    const login = { caller: "webservice", user, password, domain: "", address, clientId: ++this.clientCount };
    const verdict = await this.gate.admit(login, presence);
    if (verdict === "too-many-tries")
      fail("E_ACCESSDENIED", "There were too many logons from this address. Try again later.");
    if (verdict !== "granted") fail("E_ACCESSDENIED", "Invalid username or password");
  }

  private get isNull(): boolean {
    return this.library.toLowerCase() === "null";
  }

  private load(): Promise<Authenticator> {
 const { vbox } = this;
    const keys = vbox.getExtraDataKeys().filter((key) => key.startsWith(SIMPLE_USERS));
    const users = Object.fromEntries(keys.map((key) => [key.slice(SIMPLE_USERS.length), vbox.getExtraData(key)]));
    return loadAuthenticator(this.library, { users });
 }

 private async check(login: Login): Promise<boolean> {
 const authenticator = await this.load();
    if ((await authenticator.logon(login)) !== true) return false;
    this.logOffs.set(login.clientId, () => authenticator.logoff?.(login));
    return true;
  }
}
