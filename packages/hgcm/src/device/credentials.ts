import { encodeUtf8, fitsCString } from "../bytes.js";
import { badArgument } from "../errors.js";
import { RequestType } from "./protocol.js";
import { HEADER_SIZE, withWords, type Request, type RequestTable } from "./request.js";
import type { Credentials } from "./types.js";

// A request has a word of flags, then the user, the password and the domain.
const FIELD_BYTES = 128;
const FIRST_FIELD = HEADER_SIZE + 4;
const Flag = { QUERY_PRESENCE: 1, READ: 2, CLEAR: 4, PRESENT: 0x100, NO_LOCAL_LOGON: 0x200 } as const;

/** Holds a logon for the guest's PAM module or credential provider. It is no part of the saved state. */
export class CredentialStore {
  readonly requests: RequestTable = {
    [RequestType.QUERY_CREDENTIALS]: withWords(1 + (3 * FIELD_BYTES) / 4, (request) => this.query(request)),
  };
  private readonly fields = new Uint8Array(3 * FIELD_BYTES);
  private allowsLocalLogon = true;

  /** @param keeps - Whether they outlast a reset and the guest's request to clear them. */
  constructor(private readonly keeps: boolean) {}

  set({ user, password, domain = "", allowLocalLogon = true }: Credentials): void {
    const texts = Object.entries({ user, password, domain });
    for (const [what, text] of texts) {
      if (!fitsCString(text, FIELD_BYTES - 1)) {
        throw badArgument(`The ${what} must be text of up to ${FIELD_BYTES - 1} bytes, without NUL characters.`);
      }
    }
    this.fields.fill(0);
    texts.forEach(([, text], index) => this.fields.set(encodeUtf8(text), index * FIELD_BYTES));
    this.allowsLocalLogon = allowLocalLogon;
  }

  clear(): void {
    if (!this.keeps) this.fields.fill(0);
  }

  private query(request: Request): void {
    let flags = request.word(0) & ~(Flag.PRESENT | Flag.NO_LOCAL_LOGON);
    if (flags & Flag.QUERY_PRESENCE && this.fields.some((byte) => byte !== 0)) flags |= Flag.PRESENT;
    if (flags & Flag.READ) request.bytes.set(this.fields, FIRST_FIELD);
    if (flags & Flag.READ && !this.allowsLocalLogon) flags |= Flag.NO_LOCAL_LOGON;
    if (flags & Flag.CLEAR) this.clear();
    request.setWords(0, flags);
  }
}
