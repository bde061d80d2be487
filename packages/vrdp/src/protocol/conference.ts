// The settings that both sides exchange inside GCC's Conference Create (T.124): [MS-RDPBCGR] §2.2.1.3 and §2.2.1.4.
import type { ColorDepth } from "../codecs/pixels.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { concat, typedBlock, Writer } from "../wire/writer.js";
import { IO_CHANNEL } from "./mcs.js";

const [CS_CORE, CS_SECURITY, CS_NET] = [0xc001, 0xc002, 0xc003];
const [SC_CORE, SC_SECURITY, SC_NET] = [0x0c01, 0x0c02, 0x0c03];
const RDP_VERSION_5_PLUS = 0x00080004;
const [RNS_UD_CS_SUPPORT_ERRINFO_PDU, RNS_UD_CS_WANT_32BPP_SESSION] = [1, 2];
const CHANNEL_OPTION_SHOW_PROTOCOL = 0x00200000;
const MAX_CHANNELS = 31;
const LEGACY_DEPTHS: Record<number, ColorDepth> = { 0xca02: 15, 0xca03: 16, 0xca04: 24 };

/** T.124's object key, a length that clients ignore, and a successful response up to its H.221 key. */
const RESPONSE_HEAD = [0, 5, 0, 0x14, 0x7c, 0, 1, 0x2a, 0x14, 0x76, 0x0a, 1, 1, 0, 1, 0xc0, 0];

export interface ChannelDefinition {
  readonly name: string;
  readonly id: number;
  readonly showProtocol: boolean;
}

export interface ClientSettings {
  readonly computerName: string;
  readonly colorDepth: ColorDepth;
  readonly takesErrorInfo: boolean;
  /** What the client believes was negotiated. */
  readonly selectedProtocol: number | undefined;
  readonly encryptionMethods: number;
  readonly channels: readonly ChannelDefinition[];
}

export function decodeConferenceRequest(request: Uint8Array): ClientSettings {
  const key = String.fromCharCode(...request.subarray(0, 64)).indexOf("Duca");
  if (key < 0) throw new ProtocolError("its conference request holds no RDP settings");
  const reader = new Reader(request).skip(key + 4);
  reader.packedLength();
  const blocks = new Map<number, Reader>();
  while (reader.remaining >= 4) blocks.set(reader.u16(), reader.section(reader.u16() - 4));
  const [core, security, network] = [CS_CORE, CS_SECURITY, CS_NET].map((type) => blocks.get(type));
  if (!core) throw new ProtocolError("its settings lack the core block");
  return {
    ...decodeCore(core),
    encryptionMethods: security ? security.u32() | security.u32() : 0,
    channels: network ? decodeChannels(network) : [],
  };
}

function decodeCore(core: Reader): Omit<ClientSettings, "encryptionMethods" | "channels"> {
  const computerName = core.skip(20).text(32, "utf-16le");
  core.skip(76);
  // Older clients stop anywhere from here on.
  const optional = (skipped: number): number | undefined =>
    core.remaining >= skipped + 2 ? core.skip(skipped).u16() : void core.rest();
  const [legacyDepth = 0, highDepth = 0, flags = 0, selectedProtocol] = [0, 6, 2, 66].map(optional);
  const depth = ([8, 15, 16, 24, 32] as const).find((bits) => bits === highDepth) ?? LEGACY_DEPTHS[legacyDepth] ?? 8;
  return {
    computerName,
    colorDepth: flags & RNS_UD_CS_WANT_32BPP_SESSION ? 32 : depth,
    takesErrorInfo: (flags & RNS_UD_CS_SUPPORT_ERRINFO_PDU) !== 0,
    selectedProtocol,
  };
}

function decodeChannels(network: Reader): ChannelDefinition[] {
  const length = network.u32();
  if (length > MAX_CHANNELS) throw new ProtocolError(`it asks for ${length} channels, and RDP has ${MAX_CHANNELS}`);
  return Array.from({ length }, (_, index) => ({
    name: network.text(8, "latin1").toLowerCase(),
    id: IO_CHANNEL + 1 + index,
    showProtocol: (network.u32() & CHANNEL_OPTION_SHOW_PROTOCOL) !== 0,
  }));
}

/** `security` is the body of the Server Security Data; without it, encryption is left to TLS. */
export function encodeConferenceResponse(
  requestedProtocols: number,
  channels: readonly ChannelDefinition[],
  security: Writer = new Writer().u32(0, 0),
): Uint8Array {
  const network = new Writer().u16(IO_CHANNEL, channels.length, ...channels.map(({ id }) => id));
  const blocks = concat([
    typedBlock(SC_CORE, new Writer().u32(RDP_VERSION_5_PLUS, requestedProtocols)),
    typedBlock(SC_NET, network.zeros(2 * (channels.length & 1))),
    typedBlock(SC_SECURITY, security),
  ]);
  return new Writer().bytes(RESPONSE_HEAD).ascii("McDn").packedLength(blocks.length).bytes(blocks).finish();
}
