import type { Clock, GuestErrorLog, Timer } from "@vm/pdm";
import { readCString, viewOf } from "../bytes.js";
import { RequestType } from "../device/protocol.js";
import { HEADER_SIZE, type Request, type RequestHandler, type RequestTable } from "../device/request.js";
import { HgcmError, HgcmStatus, refuse } from "../status.js";
import { CALL_HEADER_SIZE, HGCM_FLAGS, HGCM_HEADER_SIZE, HGCM_RESULT } from "./call-layout.js";
import { parameterOffset, readCall, type AddressSpace } from "./call-layout.js";
import { Clients } from "./clients.js";
import { GuestCall } from "./guest-call.js";
import type { HgcmService } from "./service.js";
import { MAX_OPEN_CALLS, SERVICE_NAME_BYTES, type CallState, type HgcmState } from "./state.js";

export interface DispatcherWiring extends AddressSpace {
  readonly clock: Clock;
  readonly log: GuestErrorLog;
  readonly services: readonly HgcmService[];
  /** A service has begun work on the host. @returns What to call when that is done. */
  beginHostWork(): () => void;
  raiseEvent(): void;
}

const REQUEST_DONE = 1;
const REQUEST_CANCELLED = 2;
const LOCATION_TYPES = [1, 2];
const SERVICE_NAME = HGCM_HEADER_SIZE + 4;
const CONNECTED_ID = SERVICE_NAME + SERVICE_NAME_BYTES;

/**
 * The Host-Guest Communication Manager: it carries the guest's calls to services. A call that ends at once is answered
 * before the guest's next instruction, with no interrupt. The others are answered from a timer, so that guest memory
 * never changes while the machine is paused or being saved.
 */
export class Dispatcher {
  readonly requests: RequestTable;
  private readonly clients: Clients;
  /** By the address of the request, oldest first. */
  private readonly openCalls = new Map<number, GuestCall>();
  private readonly hostWork = new Set<Promise<void>>();
  private readonly timer: Timer;

  constructor(private readonly wiring: DispatcherWiring) {
    this.clients = new Clients(wiring.services, wiring.log);
    this.timer = wiring.clock.createTimer(() => this.deliver());
    this.requests = {
      [RequestType.HGCM_CONNECT]: hgcmRequest(CONNECTED_ID + 4, (request) => this.connect(request)),
      [RequestType.HGCM_DISCONNECT]: hgcmRequest(HGCM_HEADER_SIZE + 4, ({ view }) =>
        this.disconnect(view.getUint32(HGCM_HEADER_SIZE, true)),
      ),
      [RequestType.HGCM_CALL32]: hgcmRequest(CALL_HEADER_SIZE, (request) => this.call(request, false)),
      [RequestType.HGCM_CALL64]: hgcmRequest(CALL_HEADER_SIZE, (request) => this.call(request, true)),
      // The older way sends the call's own request again, with another type.
      [RequestType.HGCM_CANCEL]: {
        size: HGCM_HEADER_SIZE,
        handle: ({ address, view }) => {
          this.cancel(this.openCalls.get(address) ?? refuse("VERR_INVALID_PARAMETER"));
          view.setUint32(HGCM_FLAGS, REQUEST_CANCELLED, true);
        },
      },
      [RequestType.HGCM_CANCEL2]: {
        size: HEADER_SIZE + 4,
        handle: ({ view }) =>
          this.cancel(this.openCalls.get(view.getUint32(HEADER_SIZE, true)) ?? refuse("VERR_NOT_FOUND")),
      },
    };
  }

  /** Resolves once no service works on the host. */
  async quiesce(): Promise<void> {
    await Promise.all(this.hostWork);
  }

  reset(): void {
    this.dropClients();
    this.clients.notifyServices("reset");
  }

  close(): void {
    this.dropClients();
    this.clients.notifyServices("close");
  }

  save(): HgcmState {
    return { ...this.clients.save(), calls: Array.from(this.openCalls.values(), ({ state }) => state) };
  }

  restore(saved: HgcmState): void {
    this.dropClients();
    this.clients.restore(saved);
    for (const state of saved.calls) {
      const call = this.createCall(state);
      this.openCalls.set(state.address, call);
      if (state.status === undefined) this.start(call);
      else this.deliverSoon();
    }
  }

  private connect({ view, bytes }: Request): void {
    if (!LOCATION_TYPES.includes(view.getUint32(HGCM_HEADER_SIZE, true))) refuse("VERR_INVALID_PARAMETER");
    view.setUint32(CONNECTED_ID, this.clients.connect(readCString(bytes.subarray(SERVICE_NAME, CONNECTED_ID))), true);
  }

  /** Another thread of the guest may wait for one of the client's calls. */
  private disconnect(clientId: number): void {
    for (const call of this.openCalls.values()) {
      if (call.state.clientId === clientId) this.abandon(call, HgcmStatus.VERR_INTERRUPTED);
    }
    this.clients.disconnect(clientId);
  }

  private dropClients(): void {
    for (const id of this.clients.ids) this.disconnect(id);
    this.openCalls.clear();
    this.timer.cancel();
  }

  private call(request: Request, is64Bit: boolean): number {
    if (this.openCalls.has(request.address)) refuse("VERR_RESOURCE_BUSY");
    if (this.hostWork.size >= MAX_OPEN_CALLS) refuse("VERR_OUT_OF_RESOURCES");
    const call = this.createCall(readCall(request, is64Bit, this.wiring));
    this.start(call);
    if (this.openCalls.size >= MAX_OPEN_CALLS) this.abandon(call, HgcmStatus.VERR_OUT_OF_RESOURCES);
    if (call.state.status === undefined) {
      this.openCalls.set(request.address, call);
      return HgcmStatus.VINF_HGCM_ASYNC_EXECUTE;
    }
    call.writeResults(request.view);
    return call.state.status;
  }

  private createCall(state: CallState): GuestCall {
    return new GuestCall(state, this.wiring.memory, (call) => {
      if (this.openCalls.get(state.address) === call) this.deliverSoon();
    });
  }

  private start(call: GuestCall): void {
    const { service, connection } = this.clients.get(call.state.clientId);
    const finish = (status: number | void): void => call.complete(status ?? HgcmStatus.VINF_SUCCESS);
    const fail = (error: unknown): void => call.complete(this.clients.statusOf(service, error));
    try {
      const outcome = connection.call(call);
      if (outcome instanceof Promise) this.follow(outcome.then(finish, fail));
      else if (outcome !== "wait") finish(outcome);
    } catch (error) {
      fail(error);
    }
  }

  private follow(work: Promise<void>): void {
    this.hostWork.add(work);
    void work.then(() => this.hostWork.delete(work)).then(this.wiring.beginHostWork());
  }

  /** An answer that is on its way is not taken back: the service has acted on it. The guest then waits for it. */
  private cancel(call: GuestCall): void {
    if (call.state.status !== undefined) refuse("VERR_NOT_FOUND");
    this.openCalls.delete(call.state.address);
    this.abandon(call, HgcmStatus.VERR_INTERRUPTED);
  }

  /** Ends a call in its service's place. */
  private abandon(call: GuestCall, status: number): void {
    if (call.state.status !== undefined) return;
    call.complete(status);
    const { service, connection } = this.clients.get(call.state.clientId);
    this.clients.notify(service, () => connection.cancel?.(call));
  }

  private deliverSoon(): void {
    this.timer.arm(this.wiring.clock.now());
  }

  private deliver(): void {
    const { memory } = this.wiring;
    for (const [address, call] of this.openCalls) {
      if (call.state.status === undefined) continue;
      this.openCalls.delete(address);
      const request = new Uint8Array(parameterOffset(call.parameterCount, call.state.is64Bit));
      memory.read(address, request);
      call.writeResults(viewOf(request));
      markDone(viewOf(request), call.state.status);
      memory.write(address, request);
      this.wiring.raiseEvent();
    }
  }
}

/** An HGCM request has a result of its own. The device's status says only whether it is there yet. */
function hgcmRequest(size: number, perform: (request: Request) => number | void): RequestHandler {
  const handle = (request: Request): number | void => {
    try {
      const result = perform(request) ?? HgcmStatus.VINF_SUCCESS;
      return result === HgcmStatus.VINF_HGCM_ASYNC_EXECUTE ? result : markDone(request.view, result);
    } catch (error) {
      if (error instanceof HgcmError) markDone(request.view, error.status);
      throw error;
    }
  };
  return { size, handle };
}

function markDone(request: DataView, result: number): void {
  request.setInt32(HGCM_RESULT, result, true);
  request.setUint32(HGCM_FLAGS, request.getUint32(HGCM_FLAGS, true) | REQUEST_DONE, true);
}
