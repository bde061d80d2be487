import { Reader } from "../wire/reader.js";
import { Writer } from "../wire/writer.js";

const INFO_UNICODE = 0x10;
const [INFO_COMPRESSION, COMPRESSION_TYPE_MASK] = [0x80, 0x1e00];
const INFO_NOAUDIOPLAYBACK = 0x80000;

export interface Logon {
  readonly user: string;
  readonly password: string;
  readonly domain: string;
  /** Counted from 0. */
  readonly monitor: number;
  readonly wantsSound: boolean;
  /** Whether it takes the bulk compression of RDP 5.0. A client that names a later kind takes the earlier ones too. */
  readonly takesCompression: boolean;
}

/** The Client Info PDU, [MS-RDPBCGR] §2.2.1.11.1.1. */
export function decodeClientInfo(data: Uint8Array): Logon {
  const reader = new Reader(data).skip(4);
  const flags = reader.u32();
  const lengths = [reader.u16(), reader.u16(), reader.u16()];
  reader.skip(4);
  const [domain, user, password] = lengths.map((length) =>
    flags & INFO_UNICODE ? reader.text(length + 2, "utf-16le") : reader.text(length + 1, "latin1"),
  );
  const takesCompression = (flags & INFO_COMPRESSION) !== 0 && (flags & COMPRESSION_TYPE_MASK) !== 0;
  return { ...splitMonitor(domain, user), password, wantsSound: !(flags & INFO_NOAUDIOPLAYBACK), takesCompression };
}

/** `@2` at the end of the domain or user name, as in `@2\name`, chooses the second monitor. */
export function splitMonitor(domain: string, user: string): Pick<Logon, "domain" | "user" | "monitor"> {
  const backslash = user.indexOf("\\");
  if (domain === "" && backslash >= 0) [domain, user] = [user.slice(0, backslash), user.slice(backslash + 1)];
  // Clients that split "name@2" themselves leave the bare number as the domain.
  const inDomain = /(?:@|^)(\d{1,2})$/.exec(domain);
  if (inDomain) return { domain: domain.slice(0, inDomain.index), user, monitor: Number(inDomain[1]) - 1 };
  const inUser = /@(\d{1,2})$/.exec(user);
  return { domain, user: user.slice(0, inUser?.index), monitor: inUser ? Number(inUser[1]) - 1 : 0 };
}

/** The "error" that ends licensing with success, §2.2.1.12. Its size leaves out the security header. */
export function encodeValidLicense(): Uint8Array {
  const [ERROR_ALERT, PREAMBLE_VERSION_3_0, STATUS_VALID_CLIENT, ST_NO_TRANSITION, BB_ERROR_BLOB] = [0xff, 3, 7, 2, 4];
  const preamble = new Writer().u8(ERROR_ALERT, PREAMBLE_VERSION_3_0).u16(16);
  return preamble.u32(STATUS_VALID_CLIENT, ST_NO_TRANSITION).u16(BB_ERROR_BLOB, 0).finish();
}
