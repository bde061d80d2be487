import { ByteQueue } from "../bytes.js";
import type { HostStream } from "../host.js";

/** For each direction of each connection. Past it, the guest's window closes or the host's socket is not read. */
export const BUFFER_BYTES = 256 * 1024;

/** The host's half of a connection: its stream, with a bounded buffer each way. */
export class HostSide {
  /** What the host has sent and the guest has not acknowledged. */
  readonly toGuest = new ByteQueue();
  /** Whether more can come from the host. */
  status: "open" | "ended" | "broken" = "open";
  private readonly toHost = new ByteQueue();
  private readonly stream: HostStream;
  private readonly onChange: () => void;
  private isReading = false;
  private write: { byteCount: number; done: Promise<void> } | undefined;
  private guestHalf: "open" | "ending" | "ended" = "open";

  constructor(stream: HostStream, onChange: () => void) {
    this.stream = stream;
    this.onChange = onChange;
  }

  /** How many more of the guest's bytes it takes. */
  get room(): number {
    return BUFFER_BYTES - this.toHost.length - (this.write?.byteCount ?? 0);
  }

  /** The guest has ended its half, and the host has all of it. */
  get isDelivered(): boolean {
    return this.guestHalf === "ended";
  }

  accept(bytes: Uint8Array, isLast: boolean): void {
    this.toHost.append(bytes);
    if (isLast) this.guestHalf = "ending";
  }

  /** Starts the reading and writing that is due. */
  pump(): void {
    if (!this.isReading && this.status === "open" && this.toGuest.length < BUFFER_BYTES) void this.read();
    if (this.write || this.status === "broken") return;
    if (this.toHost.length > 0) {
      const bytes = this.toHost.take(this.toHost.length);
      this.write = { byteCount: bytes.length, done: this.finishWrite(this.stream.write(bytes)) };
    } else if (this.guestHalf === "ending") {
      this.guestHalf = "ended";
      this.stream.end();
    }
  }

  /** Resolves when the host has taken all that the guest has sent, or never will. */
  async flush(): Promise<void> {
    this.pump();
    while (this.write) await this.write.done;
  }

  close(): void {
    this.pump(); // What came before a reset still has a chance.
    this.status = "broken";
    this.stream.close(this.isDelivered ? "orderly" : "reset");
  }

  private async read(): Promise<void> {
    this.isReading = true;
    try {
      const bytes = await this.stream.read();
      if (bytes) this.toGuest.append(bytes);
      else if (this.status === "open") this.status = "ended";
    } catch {
      this.status = "broken";
    }
    this.isReading = false;
    this.pump();
    this.onChange();
  }

  private async finishWrite(written: Promise<void>): Promise<void> {
    await written.catch(() => (this.status = "broken"));
    this.write = undefined;
    this.pump();
    this.onChange();
  }
}
