import type { PcmFormat } from "../format.js";
import type { HostStream, HostStreamRequest } from "../host.js";
import { Link, type LinkContext } from "./link.js";

/** A sink or a source. */
interface Junction<Stream extends HostStream> {
  readonly link: Link<Stream>;
  add(stream: object, format: PcmFormat): void;
  remove(stream: object): void;
  close(): void;
}

/** One direction of an attached backend. Its host stream is open while the guest has a stream in that direction. */
export class Route<Stream extends HostStream, End extends Junction<Stream>> {
  private readonly guestStreams = new Set<{ readonly format: PcmFormat }>();
  private end: End | undefined;

  constructor(
    private readonly open: (request: HostStreamRequest) => Stream,
    private readonly Junction: new (link: Link<Stream>) => End,
    readonly context: LinkContext,
  ) {}

  get junction(): End | undefined {
    return this.end;
  }

  add(stream: { readonly format: PcmFormat }): void {
    this.guestStreams.add(stream);
    if (this.end?.link.isOpen) this.end.add(stream, stream.format);
    else this.connect();
  }

  remove(stream: { readonly format: PcmFormat }): void {
    this.guestStreams.delete(stream);
    this.end?.remove(stream);
    if (this.guestStreams.size === 0) this.close();
  }

  /** Opens the host stream, if one is needed and there is none or it has failed. */
  connect(): void {
    const [first] = this.guestStreams;
    if (!first || this.end?.link.isOpen) return;
    const link = Link.open(() => this.open({ format: first.format, buffering: this.context.buffering }), this.context);
    this.end = link && new this.Junction(link);
    for (const stream of this.guestStreams) this.end?.add(stream, stream.format);
  }

  close(): void {
    const { end } = this;
    this.end = undefined;
    this.guestStreams.clear();
    end?.close();
  }
}
