// Images store a UUID as VirtualBox does, with its first three groups little-endian. An "id" is those bytes in hex.
import { toHex } from "./bytes.js";
import { badRequest, quote } from "./errors.js";

const groupsOf = (hex: string): string[] => /(.{8})(.{4})(.{4})(.{4})(.{12})/.exec(hex)!.slice(1);
const swapGroups = (hex: string): string[] =>
  groupsOf(hex).map((group, index) => (index < 3 ? group.match(/../g)!.reverse().join("") : group));

export const formatUuid = (id: string): string => swapGroups(id).join("-");

/** `undefined` for the UUID of all zeros, and for a text that is none. */
export function idOfUuid(uuid: string): string | undefined {
  const hex = uuid.toLowerCase().replace(/[{}\s-]/g, "");
  return /^(?!0+$)[\da-f]{32}$/.test(hex) ? swapGroups(hex).join("") : undefined;
}

/** The user's UUID, or else a random one (RFC 9562 §5.4). */
export function chooseId(uuid: string | undefined, randomBytes: (count: number) => Uint8Array): string {
  const id = idOfUuid(uuid ?? toHex(randomBytes(16)).replace(/(.{12}).(.{3})./, (_, a, b) => `${a}4${b}8`));
  if (id) return id;
  throw badRequest(`A UUID looks like 9852bf98-b83c-49db-a8de-182c42c7226b, not ${quote(uuid!)}.`);
}
