import type { RdpPlatform } from "../platform.js";
import { type ClientSettings, decodeConferenceRequest, encodeConferenceResponse } from "../protocol/conference.js";
import { decodeClientInfo, type Logon } from "../protocol/logon.js";
import * as mcs from "../protocol/mcs.js";
import { negotiate, type SecurityMethod } from "../protocol/negotiation.js";
import { KeyExchange } from "../security/standard.js";
import { ProtocolError, Reader } from "../wire/reader.js";
import { type Link, SecurityFlag } from "./link.js";

/** All that a client says before the server decides about it. */
export interface Introduction {
  readonly settings: ClientSettings;
  readonly logon: Logon;
  readonly userChannel: number;
}

/** The connection sequence up to the logon, [MS-RDPBCGR] §1.3.1.1. Each `yield` waits for the client's next PDU. */
export function* handshake(
  link: Link,
  method: SecurityMethod,
  platform: RdpPlatform,
  hasUnreadBytes: () => boolean,
): Generator<void, Introduction, Uint8Array> {
  const { selected, requestedProtocols, reply } = negotiate(yield, method);
  link.write(reply);
  if (!selected) throw new ProtocolError(refusal(requestedProtocols, method));
  if (selected === "tls") {
    // Bytes that came in the clear must not pass for a part of the secured stream.
    if (hasUnreadBytes()) throw new ProtocolError("it did not wait for TLS");
    link.transport.startTls();
  }

  const settings = decodeConferenceRequest(mcs.decodeConnectInitial(yield));
  if (settings.selectedProtocol !== undefined && settings.selectedProtocol !== (selected === "tls" ? 1 : 0)) {
    throw new ProtocolError("it saw another security protocol selected than the server did");
  }
  const exchange = selected === "rdp" ? new KeyExchange(platform.cryptography!, settings.encryptionMethods) : undefined;
  link.write(
    mcs.encodeConnectResponse(encodeConferenceResponse(requestedProtocols, settings.channels, exchange?.offer())),
  );

  const userChannel = mcs.IO_CHANNEL + settings.channels.length + 1;
  if (exchange) {
    const pdu = new Reader(yield* joinChannels(link, userChannel));
    if (!(pdu.u32() & SecurityFlag.exchange)) throw new ProtocolError("it skipped the key exchange");
    link.cipher = exchange.complete(pdu);
  }
  const { flags, data } = link.open(yield* joinChannels(link, userChannel), true);
  if (!(flags & SecurityFlag.info)) throw new ProtocolError("it skipped the logon");
  return { settings, logon: decodeClientInfo(data), userChannel };
}

/** Answers MCS requests until the first data comes, and returns that. */
function* joinChannels(link: Link, userChannel: number): Generator<void, Uint8Array, Uint8Array> {
  for (;;) {
    const pdu = mcs.decodeDomainPdu(yield);
    if (pdu.type === "data") return pdu.data;
    if (pdu.type === "disconnect") throw new ProtocolError("it left before the logon");
    if (pdu.type === "attachUser") link.write(mcs.encodeAttachUserConfirm(userChannel));
    if (pdu.type !== "joinChannel") continue;
    if (pdu.channel < mcs.IO_CHANNEL || pdu.channel > userChannel) {
      throw new ProtocolError(`it joined channel ${pdu.channel}, which was not offered`);
    }
    link.write(mcs.encodeJoinConfirm(userChannel, pdu.channel));
  }
}

function refusal(requestedProtocols: number, method: SecurityMethod): string {
  const offered = requestedProtocols === 0 ? "standard RDP security" : "NLA";
  return `it offers only ${offered}, and the server needs ${method === "rdp" ? "standard RDP security" : "TLS"}`;
}
