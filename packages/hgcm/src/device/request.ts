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
const MAX_REQUEST_SIZE = 2 ** 20;

/** A copy of a request, with its header. What a handler changes in it goes back to the guest. */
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

/** Carries out the request that the guest has put at an address. */
export function performRequest(address: number, table: RequestTable, memory: GuestMemory, log: GuestErrorLog): void {
  if (!isRam(memory, address, HEADER_SIZE)) {
    return log.once("vmmdev.address", `The guest gave VMMDev a request at 0x${address.toString(16)}, outside its RAM.`);
  }
  let request = readRequest(memory, address, HEADER_SIZE);
  let status: number;
  try {
    const size = request.view.getUint32(0, true);
    const handler = findHandler(request, table, log);
    if (size < handler.size || size > MAX_REQUEST_SIZE) refuse("VERR_INVALID_PARAMETER");
    if (!isRam(memory, address, size)) refuse("VERR_INVALID_POINTER");
    request = readRequest(memory, address, size);
    status = handler.handle(request) ?? HgcmStatus.VINF_SUCCESS;
  } catch (error) {
    if (!(error instanceof HgcmError)) throw error;
    status = error.status;
  }
  request.view.setInt32(STATUS, status, true);
  memory.write(address, request.bytes);
}

function readRequest(memory: GuestMemory, address: number, size: number): Request {
  const bytes = new Uint8Array(size);
  memory.read(address, bytes);
  return new Request(address, bytes);
}

function findHandler({ view }: Request, table: RequestTable, log: GuestErrorLog): RequestHandler {
  if (view.getUint32(VERSION, true) !== HEADER_VERSION) refuse("VERR_VERSION_MISMATCH");
  const type = view.getUint32(TYPE, true);
  if (table[type]) return table[type];
  log.once("vmmdev.request", `The guest made a VMMDev request of type ${type}, which is not supported.`);
  return refuse("VERR_NOT_IMPLEMENTED");
}
