import type { GuestErrorLog, GuestMemory } from "@vm/pdm";
import { viewOf } from "../bytes.js";
import { HgcmError, HgcmStatus, refuse } from "../status.js";

// `struct vmmdev_request_header`: size, version, type, status, a reserved word and the requestor.
export const HEADER_SIZE = 24;
const VERSION = 4;
const TYPE = 8;
const STATUS = 12;
const REQUESTOR = 20;
const HEADER_VERSION = 0x10001;
const USUAL_REQUEST_SIZE = 4096;
const MAX_REQUEST_SIZE = 2 ** 20;

/** A copy of a request, with its header. What a handler changes in it goes back to the guest. It must not be kept. */
export class Request {
  readonly view: DataView;

  constructor(
    readonly address: number,
    readonly bytes: Uint8Array,
  ) {
    this.view = viewOf(bytes);
  }

  get requestor(): number {
    return this.view.getUint32(REQUESTOR, true);
  }

  /** Most requests are 32-bit words after the header. */
  word(index: number): number {
    return this.view.getUint32(HEADER_SIZE + 4 * index, true);
  }

  setWords(firstIndex: number, ...values: number[]): void {
    values.forEach((value, index) => this.view.setUint32(HEADER_SIZE + 4 * (firstIndex + index), value, true));
  }
}

export interface RequestHandler {
  /** The least that such a request has, with its header. */
  readonly size: number;
  /** Gives the status, which by default is success, or throws an `HgcmError`. */
  handle(request: Request): number | void;
}

export type RequestTable = Readonly<Record<number, RequestHandler>>;

/** A handler of requests that have so many 32-bit words after their header. */
export function withWords(count: number, handle: RequestHandler["handle"]): RequestHandler {
  return { size: HEADER_SIZE + 4 * count, handle };
}

export function isRam(memory: GuestMemory, address: number, length: number): boolean {
  const range = memory.rangeAt(address);
  return (
    range?.kind === "ram" && (address + length <= range.end || isRam(memory, range.end, address + length - range.end))
  );
}

/** The port to which the guest writes the addresses of its requests. */
export class RequestPort {
  /** Serves one request after another: allocating would cost more than most of them do. */
  private readonly room = new Uint8Array(USUAL_REQUEST_SIZE);

  constructor(
    private readonly table: RequestTable,
    private readonly memory: GuestMemory,
    private readonly log: GuestErrorLog,
  ) {}

  perform(address: number): void {
    const { memory, log } = this;
    if (!isRam(memory, address, HEADER_SIZE)) {
      return log.once(
        "vmmdev.address",
        `The guest gave VMMDev a request at 0x${address.toString(16)}, outside its RAM.`,
      );
    }
    let request = this.fetch(address, HEADER_SIZE);
    let status: number;
    try {
      const size = request.view.getUint32(0, true);
      const handler = this.findHandler(request);
      if (size < handler.size || size > MAX_REQUEST_SIZE) refuse("VERR_INVALID_PARAMETER");
      if (!isRam(memory, address, size)) refuse("VERR_INVALID_POINTER");
      request = this.fetch(address, size);
      status = handler.handle(request) ?? HgcmStatus.VINF_SUCCESS;
    } catch (error) {
      if (!(error instanceof HgcmError)) throw error;
      status = error.status;
    }
    request.view.setInt32(STATUS, status, true);
    memory.write(address, request.bytes);
  }

  private fetch(address: number, size: number): Request {
    const bytes = size <= this.room.length ? this.room.subarray(0, size) : new Uint8Array(size);
    this.memory.read(address, bytes);
    return new Request(address, bytes);
  }

  private findHandler({ view }: Request): RequestHandler {
    if (view.getUint32(VERSION, true) !== HEADER_VERSION) refuse("VERR_VERSION_MISMATCH");
    const type = view.getUint32(TYPE, true);
    if (this.table[type]) return this.table[type];
    this.log.once("vmmdev.request", `The guest made a VMMDev request of type ${type}, which is not supported.`);
    return refuse("VERR_NOT_IMPLEMENTED");
  }
}
