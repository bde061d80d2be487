import type { Clock, Timer } from "@vm/pdm";
import { refuse } from "../status.js";
import { RequestType } from "./protocol.js";
import { HEADER_SIZE, withWords, type Request, type RequestTable } from "./request.js";
import type { DeviceCore } from "./state.js";
import type { HeartbeatState } from "./types.js";

/** A timer that fires later than this shows that the host did not run the machine, so the guest could not beat. */
const STALL_NS = 100_000_000;

/** Notices, in the guest's time, that its driver has stopped beating. */
export class Heartbeat {
  readonly requests: RequestTable = {
    [RequestType.HEARTBEAT_CONFIGURE]: withWords(3, (request) => this.configure(request)),
    [RequestType.GUEST_HEARTBEAT]: withWords(0, () =>
      this.core.registers.heartbeat === "off" ? refuse("VERR_NOT_SUPPORTED") : this.beat(),
    ),
  };
  private readonly timer: Timer;
  private wasExcused = false;

  constructor(
    private readonly core: DeviceCore,
    private readonly clock: Clock,
    private readonly intervalNs: number,
    private readonly timeoutNs: number,
  ) {
    this.timer = clock.createTimer(() => this.expire());
  }

  stop(): void {
    this.enter("off");
  }

  resynchronize(): void {
    const { heartbeat, lastBeatNs } = this.core.registers;
    if (heartbeat === "alive") this.timer.arm(lastBeatNs + this.timeoutNs);
    else this.timer.cancel();
  }

  /** `struct vmmdev_heartbeat`: the host gives the interval, and the guest says whether it will beat. */
  private configure({ view }: Request): void {
    view.setBigUint64(HEADER_SIZE, BigInt(this.intervalNs), true);
    if (view.getUint8(HEADER_SIZE + 8) === 0) this.stop();
    else this.beat();
  }

  private expire(): void {
    const nowNs = this.clock.now();
    if (this.wasExcused || nowNs - this.core.registers.lastBeatNs - this.timeoutNs < STALL_NS)
      return this.enter("flatlined");
    this.wasExcused = true;
    this.timer.arm(nowNs + this.intervalNs);
  }

  private beat(): void {
    this.wasExcused = false;
    this.core.registers.lastBeatNs = this.clock.now();
    this.enter("alive");
  }

  private enter(state: HeartbeatState): void {
    const { registers } = this.core;
    const changes = registers.heartbeat !== state;
    registers.heartbeat = state;
    this.resynchronize();
    if (changes) this.core.tellHost({ kind: "heartbeat", state });
  }
}
