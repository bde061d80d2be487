import type { Timer } from "@vm/pdm";
import { flowKey, GatewayPorts, type Flow } from "../addresses.js";
import { bytes16, encodeText, read16, write16 } from "../bytes.js";
import type { TftpFile, TftpFiles } from "../host.js";
import type { Network } from "../network.js";
import { sendDatagram, type Datagram } from "../udp/datagram.js";

export const TFTP_PORT = 69;

// RFC 1350 §5, and RFC 2347 for options.
const Opcode = { read: 1, write: 2, data: 3, ack: 4, error: 5, options: 6 };
const ErrorCode = { other: 0, notFound: 1, accessViolation: 2 };
const DEFAULT_BLOCK_BYTES = 512;
/** The most that fits in one frame. */
const MAX_BLOCK_BYTES = 1468;
const MAX_TRANSFERS = 32;
const TIMEOUT_NS = 2e9;
const MAX_TIMEOUTS = 5;

/** A read-only TFTP server, with the options `blksize` (RFC 2348) and `tsize` (RFC 2349). */
export class TftpServer {
  private readonly network: Network;
  private readonly files: TftpFiles;
  private readonly ports = new GatewayPorts();
  private readonly transfers = new Map<string, Transfer>();

  constructor(network: Network, files: TftpFiles) {
    this.network = network;
    this.files = files;
  }

  /** @returns False if the datagram is neither a request nor part of a transfer. */
  receive({ flow, data }: Datagram): boolean {
    const transfer = this.transfers.get(flowKey(flow));
    if (transfer) transfer.receive(data);
    else if (flow.remotePort === TFTP_PORT) this.receiveRequest(flow, data);
    else return false;
    return true;
  }

  close(): void {
    for (const transfer of this.transfers.values()) transfer.close();
  }

  private receiveRequest(asking: Flow, request: Uint8Array): void {
    const opcode = read16(request, 0);
    if (opcode !== Opcode.read && opcode !== Opcode.write) return;
    const flow = this.ports.flowTo(asking, this.transfers);
    const transfer = new Transfer(this.network, flow, () => this.transfers.delete(flowKey(flow)));
    this.transfers.set(flowKey(flow), transfer);

    const [name, ...words] = new TextDecoder().decode(request.subarray(2)).split("\0");
    const [mode, ...options] = words.map((word) => word.toLowerCase());
    if (opcode === Opcode.write) transfer.fail(ErrorCode.accessViolation, "This server is read-only");
    else if (mode !== "octet") transfer.fail(ErrorCode.other, "Only the octet (binary) mode is supported");
    else if (this.transfers.size > MAX_TRANSFERS) transfer.fail(ErrorCode.other, "Too many transfers");
    else transfer.attempt(async () => transfer.begin(await this.files(name), options));
  }
}

class Transfer {
  private readonly network: Network;
  private readonly flow: Flow;
  private readonly onClose: () => void;
  private readonly timer: Timer;
  private file: TftpFile | undefined;
  private blockBytes = DEFAULT_BLOCK_BYTES;
  /** Counts on past 65,535, where the number in a packet wraps. */
  private block = 0;
  private unacknowledged: Uint8Array | undefined;
  private timeouts = 0;
  private isClosed = false;

  constructor(network: Network, flow: Flow, onClose: () => void) {
    this.network = network;
    this.flow = flow;
    this.onClose = onClose;
    this.timer = network.clock.createTimer(() => (++this.timeouts > MAX_TIMEOUTS ? this.close() : this.send()));
  }

  attempt(step: () => Promise<void>): void {
    step().catch(() => this.fail(ErrorCode.other, "The host cannot read the file"));
  }

  /** `options` is names and values in turn. */
  async begin(file: TftpFile | undefined, options: string[]): Promise<void> {
    if (this.isClosed) return file?.close();
    if (!file) return this.fail(ErrorCode.notFound, "File not found");
    this.file = file;
    const accepted = new Map<string, number>();
    for (let at = 0; at + 1 < options.length; at += 2) {
      const [name, value] = [options[at], Number.parseInt(options[at + 1], 10)];
      if (name === "tsize") accepted.set(name, file.size);
      if (name === "blksize" && value >= 8) accepted.set(name, (this.blockBytes = Math.min(value, MAX_BLOCK_BYTES)));
    }
    if (accepted.size === 0) return this.sendNextBlock(file);
    this.unacknowledged = Uint8Array.of(
      ...bytes16(Opcode.options),
      ...encodeText(`${[...accepted].flat().join("\0")}\0`),
    );
    this.send();
  }

  receive(packet: Uint8Array): void {
    const { file, unacknowledged } = this;
    if (read16(packet, 0) !== Opcode.ack) return this.close();
    // RFC 1123 §4.2.3.1: a repeated acknowledgment gets no answer, or every later block would be sent twice.
    if (!file || !unacknowledged || read16(packet, 2) !== this.block % 0x10000) return;
    if (this.block > 0 && unacknowledged.length < 4 + this.blockBytes) return this.close();
    this.unacknowledged = undefined;
    this.timeouts = 0;
    this.attempt(() => this.sendNextBlock(file));
  }

  fail(code: number, message: string): void {
    this.unacknowledged = Uint8Array.of(...[Opcode.error, code].flatMap(bytes16), ...encodeText(message), 0);
    this.send();
    this.close();
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.timer.cancel();
    this.file?.close();
    this.onClose();
  }

  private async sendNextBlock(file: TftpFile): Promise<void> {
    const bytes = await file.read(this.block++ * this.blockBytes, this.blockBytes);
    this.unacknowledged = new Uint8Array(4 + bytes.length);
    write16(this.unacknowledged, 0, Opcode.data);
    write16(this.unacknowledged, 2, this.block);
    this.unacknowledged.set(bytes, 4);
    this.send();
  }

  private send(): void {
    if (this.isClosed || !this.unacknowledged) return;
    sendDatagram(this.network.output, this.flow, this.unacknowledged);
    this.timer.arm(this.network.clock.now() + TIMEOUT_NS);
  }
}
