import { ByteQueue, bytes16, read16 } from "../bytes.js";
import type { HostStream } from "../host.js";
import type { DnsServer } from "./dns.js";

const MAX_WAITING_BYTES = 2 ** 19;

/** DNS over TCP (RFC 1035 §4.2.2), in place of a host's stream: each message follows its length. */
export class DnsStream implements HostStream {
  private readonly server: DnsServer;
  private readonly queries = new ByteQueue();
  private hasEnded = false;
  private wake: (() => void) | undefined;

  constructor(server: DnsServer) {
    this.server = server;
  }

  async read(): Promise<Uint8Array | undefined> {
    for (;;) {
      const length = 2 + read16(this.queries.peek(0, 2), 0);
      if (this.queries.length >= length) {
        const answer = await this.server.answer(this.queries.take(length).subarray(2), "tcp");
        return answer && Uint8Array.from([...bytes16(answer.length), ...answer]);
      }
      if (this.hasEnded) return undefined;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (this.queries.length > MAX_WAITING_BYTES) throw new RangeError("The guest asks, and reads no answers.");
    this.queries.append(bytes);
    this.wake?.();
  }

  end(): void {
    this.hasEnded = true;
    this.wake?.();
  }

  close(): void {
    this.end();
  }
}
