import { PAGE_SIZE, type GuestMemory } from "@vm/pdm";
import { refuse } from "../status.js";
import { parameterOffset } from "./call-layout.js";
import type { HgcmCall } from "./service.js";
import type { BufferState, CallState, ParameterState } from "./state.js";

type Kind = ParameterState["kind"];

/** A call as its service sees it. What the service sets stays in `state` until `writeResults`. */
export class GuestCall implements HgcmCall {
  constructor(
    readonly state: CallState,
    private readonly memory: GuestMemory,
    private readonly onComplete: (call: GuestCall) => void,
  ) {}

  get function(): number {
    return this.state.function;
  }

  get requestor(): number {
    return this.state.requestor;
  }

  get parameterCount(): number {
    return this.state.parameters.length;
  }

  expect(...kinds: Kind[]): void {
    if (kinds.length !== this.parameterCount) refuse("VERR_INVALID_PARAMETER");
    kinds.forEach((kind, index) => this.parameter(index, kind));
  }

  getU32(index: number): number {
    return this.parameter(index, "u32").low;
  }

  getU64(index: number): bigint {
    const { low, high } = this.parameter(index, "u64");
    return high === 0 ? BigInt(low) : (BigInt(high) << 32n) | BigInt(low);
  }

  getBytes(index: number, maxLength = Infinity): Uint8Array {
    const buffer = this.buffer(index);
    const bytes = new Uint8Array(Math.min(buffer.size, maxLength));
    forEachPiece(buffer, bytes, (address, piece) => this.memory.read(address, piece));
    return bytes;
  }

  sizeOf(index: number): number {
    return this.buffer(index).size;
  }

  setU32(index: number, value: number): void {
    this.parameter(index, "u32").low = value >>> 0;
  }

  setU64(index: number, value: bigint): void {
    const parameter = this.parameter(index, "u64");
    parameter.low = Number(BigInt.asUintN(32, value));
    parameter.high = Number(BigInt.asUintN(32, value >> 32n));
  }

  setBytes(index: number, bytes: Uint8Array): void {
    const buffer = this.buffer(index);
    if (bytes.length > buffer.size) refuse("VERR_BUFFER_OVERFLOW");
    if (buffer.isWritable) buffer.output = bytes;
  }

  complete(status: number): void {
    if (this.state.status !== undefined) return;
    this.state.status = status | 0;
    this.onComplete(this);
  }

  /** Puts the values into a copy of the request, and the buffers into guest memory. */
  writeResults(request: DataView): void {
    this.state.parameters.forEach(({ kind, low, high, buffer }, index) => {
      const at = parameterOffset(index, this.state.is64Bit) + 4;
      if (kind !== "buffer") request.setUint32(at, low, true);
      if (kind === "u64") request.setUint32(at + 4, high, true);
      if (buffer?.output) forEachPiece(buffer, buffer.output, (address, piece) => this.memory.write(address, piece));
    });
  }

  private parameter(index: number, kind: Kind): ParameterState {
    const parameter = this.state.parameters[index];
    return parameter?.kind === kind ? parameter : refuse("VERR_INVALID_PARAMETER");
  }

  private buffer(index: number): BufferState {
    return this.state.parameters[index]?.buffer ?? refuse("VERR_INVALID_PARAMETER");
  }
}

/** Pairs the part of `bytes` that belongs in each page with its guest-physical address. */
function forEachPiece(
  buffer: BufferState,
  bytes: Uint8Array,
  move: (address: number, piece: Uint8Array) => void,
): void {
  for (let done = 0, page = 0, offset = buffer.offset; done < bytes.length; page++, offset = 0) {
    const piece = bytes.subarray(done, done + PAGE_SIZE - offset);
    move(buffer.pages[page] + offset, piece);
    done += piece.length;
  }
}
