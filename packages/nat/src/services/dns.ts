import { parseAddress } from "../addresses.js";
import { bytes16, bytes32, encodeText, read16 } from "../bytes.js";
import type { DnsRecord, Resolver } from "../host.js";
import type { DnsProxy, Transport } from "./dns-proxy.js";
import { mappedAddress, type HostMapping } from "./host-mappings.js";

/** RFC 1035 §4.2.1. A longer answer is marked as truncated, and the guest asks again over TCP. */
const MAX_ANSWER_BYTES = { udp: 512, tcp: 0xffff };

// RFC 1035 §4.1.
const HEADER_BYTES = 12;
const RESPONSE = 0x8000;
const OPCODE = 0x7800;
const TRUNCATED = 0x0200;
const RECURSION_DESIRED = 0x0100;
const RECURSION_AVAILABLE = 0x0080;
const Result = { ok: 0, formatError: 1, serverFailure: 2, noSuchName: 3, notImplemented: 4 };
const CLASS_INTERNET = 1;
const POINTER_TO_QUESTION = 0xc000 | HEADER_BYTES;
const MAX_LABEL_BYTES = 63;
const MAX_NAME_BYTES = 255;

const TYPE_CODES: Record<DnsRecord["type"], number> = { A: 1, NS: 2, CNAME: 5, PTR: 12, MX: 15, TXT: 16, SRV: 33 };
/** AAAA, SVCB and HTTPS. The network has no IPv6, and clients wait for these beside the A that they can use. */
const TYPES_WITHOUT_RECORDS = [28, 64, 65];
/** The host's resolver does not tell how long its answers hold. */
const TIME_TO_LIVE_SECONDS = 30;
const MAX_PENDING_QUERIES = 256;

interface Question {
  readonly labels: string[];
  readonly typeCode: number;
  readonly classCode: number;
  readonly bytes: Uint8Array;
}

/** A name server that knows the user's mappings, and asks the host's resolver or a proxy for the rest. */
export class DnsServer {
  private pendingCount = 0;

  constructor(
    private readonly resolve: Resolver,
    private readonly mappings: readonly HostMapping[],
    private readonly proxy: DnsProxy | undefined,
  ) {}

  /** @returns The response, or `undefined` for what is not a query. */
  async answer(query: Uint8Array, transport: Transport): Promise<Uint8Array | undefined> {
    const [id, flags] = [read16(query, 0), read16(query, 2)];
    if (query.length < HEADER_BYTES || flags & RESPONSE) return undefined;
    const question = decodeQuestion(query);
    const respond = (result: number, answers: number[][] = []): Uint8Array => {
      const responseFlags = RESPONSE | RECURSION_AVAILABLE | (flags & (OPCODE | RECURSION_DESIRED)) | result;
      const header = [id, responseFlags, question ? 1 : 0, answers.length, 0, 0].flatMap(bytes16);
      return Uint8Array.from([...header, ...(question?.bytes ?? []), ...answers.flat()]);
    };
    if (flags & OPCODE) return respond(Result.notImplemented);
    if (!question) return respond(Result.formatError);

    const address = mappedAddress(this.mappings, nameOf(question));
    if (address)
      return respond(Result.ok, question.typeCode === TYPE_CODES.A ? [encodeRecord({ type: "A", address })] : []);

    if (this.pendingCount === MAX_PENDING_QUERIES) return respond(Result.serverFailure);
    this.pendingCount++;
    try {
      if (this.proxy)
        return (await this.proxy.forward(new Uint8Array(query), transport)) ?? respond(Result.serverFailure);
      const response = respond(...(await this.lookUp(question)));
      return response.length <= MAX_ANSWER_BYTES[transport] ? response : respond(TRUNCATED);
    } catch {
      return respond(Result.serverFailure);
    } finally {
      this.pendingCount--;
    }
  }

  private async lookUp(question: Question): Promise<[result: number, answers?: number[][]]> {
    const { labels, typeCode, classCode } = question;
    if (TYPES_WITHOUT_RECORDS.includes(typeCode) || labels.length === 0) return [Result.ok];
    const type = (Object.keys(TYPE_CODES) as DnsRecord["type"][]).find((name) => TYPE_CODES[name] === typeCode);
    if (!type || classCode !== CLASS_INTERNET) return [Result.notImplemented];
    // The host's resolver takes text, in which a dot or a NUL within a label would make another name.
    if (!labels.every((label) => /^[\w*/-]+$/.test(label))) return [Result.noSuchName];
    const records = await this.resolve(nameOf(question), type);
    return records ? [Result.ok, records.map(encodeRecord)] : [Result.noSuchName];
  }
}

const nameOf = ({ labels }: Question): string => labels.join(".").toLowerCase();

function decodeQuestion(query: Uint8Array): Question | undefined {
  if (read16(query, 4) !== 1) return undefined;
  const labels = [];
  let at = HEADER_BYTES;
  for (; query[at] > 0; at += 1 + query[at]) {
    if (query[at] > MAX_LABEL_BYTES || at + 1 + query[at] - HEADER_BYTES >= MAX_NAME_BYTES) return undefined;
    labels.push(String.fromCharCode(...query.subarray(at + 1, at + 1 + query[at])));
  }
  if (at + 5 > query.length) return undefined;
  const bytes = new Uint8Array(query.subarray(HEADER_BYTES, at + 5));
  return { labels, typeCode: read16(query, at + 1), classCode: read16(query, at + 3), bytes };
}

function encodeRecord(record: DnsRecord): number[] {
  const data = encodeData(record);
  const fields = [POINTER_TO_QUESTION, TYPE_CODES[record.type], CLASS_INTERNET].flatMap(bytes16);
  return [...fields, ...bytes32(TIME_TO_LIVE_SECONDS), ...bytes16(data.length), ...data];
}

function encodeData(record: DnsRecord): number[] {
  switch (record.type) {
    case "A": {
      const address = parseAddress(record.address);
      if (address === undefined) throw new RangeError(`"${record.address}" is not an IPv4 address.`);
      return bytes32(address);
    }
    case "MX":
      return [...bytes16(record.priority), ...encodeName(record.name)];
    case "SRV":
      return [...[record.priority, record.weight, record.port].flatMap(bytes16), ...encodeName(record.name)];
    case "TXT":
      return record.strings.flatMap((text) => encodeCounted(text, 255));
    default:
      return encodeName(record.name);
  }
}

function encodeName(name: string): number[] {
  const labels = name.split(".").filter((label) => label !== "");
  return [...labels.flatMap((label) => encodeCounted(label, MAX_LABEL_BYTES)), 0];
}

function encodeCounted(text: string, maxBytes: number): number[] {
  const bytes = encodeText(text);
  if (bytes.length > maxBytes) throw new RangeError(`"${text}" is longer than ${maxBytes} bytes.`);
  return [bytes.length, ...bytes];
}
