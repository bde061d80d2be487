import { DiskError, type Disk, type DiskErrorCode } from "@vm/disk";
import type { BlockPort, BlockRequest, Clock, GuestErrorLog, Timer } from "@vm/pdm";
import type { MachineHost } from "../../host.js";
import type { Keyring } from "./keyring.js";

export interface DrivePortWiring {
  readonly clock: Clock;
  readonly isClockVirtual: boolean;
  readonly log: GuestErrorLog;
  readonly host: Pick<MachineHost, "schedule" | "report">;
  readonly keyring: Keyring;
  /** It is replaced only while the port is held. */
  disk(): Disk | undefined;
  pause(): () => void;
  expectHostIo(): () => void;
}

interface Job {
  /** On the virtual clock, when the guest hears of it. */
  readonly dueNs: number;
  readonly outcome: Promise<boolean>;
  done: ((succeeded: boolean) => void) | undefined;
  /** Set once the guest may be told. */
  succeeded?: boolean;
}

/** On the virtual clock a request takes this long, and a nanosecond for each byte. */
const VIRTUAL_LATENCY_NS = 20_000;
const RETRY_MS = 1000;
/** A guest such as DOS never flushes, and a killed process loses the tables that it has not written. */
const AUTOMATIC_FLUSH_MS = 2000;
/** The failures that pause the guest until the user has seen to them, with what is said before and after. */
const OBSTACLES: Partial<Record<DiskErrorCode, readonly [string, string]>> = {
  DISK_FULL: ["The guest is paused until then.", "There is room on the host's disk again, and the guest goes on."],
  DISK_NEEDS_PASSWORD: [
    "The guest is paused until `controlvm addencpassword` has done that.",
    "The disk is unlocked, and the guest goes on.",
  ],
};

/** Carries a controller's requests to a disk on the host's time, and their outcomes back on the guest's. */
export class DrivePort implements BlockPort {
  private readonly jobs: Job[] = [];
  private readonly timer: Timer;
  private queue: Promise<unknown> = Promise.resolve();
  private underWay: Promise<unknown> = Promise.resolve();
  private readonly holds = new Set<Promise<void>>();
  private cancelFlush: (() => void) | undefined;
  private endRetryWait: (() => void) | undefined;
  private isClosed = false;

  constructor(private readonly wiring: DrivePortWiring) {
    this.timer = wiring.clock.createTimer(() => this.deliver());
  }

  get medium(): Disk | undefined {
    return this.wiring.disk();
  }

  submit(request: BlockRequest, done: (succeeded: boolean) => void): () => void {
    const { clock, isClockVirtual } = this.wiring;
    const startNs = Math.max(clock.now(), this.jobs.at(-1)?.dueNs ?? 0);
    const dueNs = startNs + VIRTUAL_LATENCY_NS + (request.kind === "flush" ? 0 : request.bytes.length);
    const job: Job = { dueNs, done, outcome: this.enqueue(request, () => job.done !== undefined) };
    this.jobs.push(job);
    if (!isClockVirtual) void this.deliverWhenDone(job).finally(this.wiring.expectHostIo());
    else if (this.jobs.length === 1) this.timer.arm(dueNs);
    return () => {
      job.done = undefined;
      // Else a guest could pile up requests without bound, by resetting its controller.
      if (!isClockVirtual || this.jobs[0] !== job) this.forget(job);
    };
  }

  /** Lets the request that is under way end, and starts no other. @returns A function that lets them go on. */
  async hold(): Promise<() => void> {
    let release = (): void => undefined;
    const hold = new Promise<void>((resolve) => (release = resolve));
    this.holds.add(hold);
    await this.underWay;
    return () => {
      this.holds.delete(hold);
      release();
    };
  }

  /** What stood in a request's way may be gone. */
  retry(): void {
    this.endRetryWait?.();
  }

  /** Requests that have not started are dropped, as by a power cut. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.cancelFlush?.();
    this.endRetryWait?.();
    await this.underWay;
  }

  private forget(job: Job): void {
    const index = this.jobs.indexOf(job);
    if (index >= 0) this.jobs.splice(index, 1);
    if (this.jobs[0]?.succeeded !== undefined) this.timer.arm(this.wiring.clock.now());
  }

  private async deliverWhenDone(job: Job): Promise<void> {
    job.succeeded = await job.outcome;
    this.timer.arm(this.wiring.clock.now());
  }

  private deliver(): void {
    while (this.jobs[0]?.succeeded !== undefined) {
      const { done, succeeded } = this.jobs.shift()!;
      done?.(succeeded!);
    }
    const [next] = this.jobs;
    if (!next || !this.wiring.isClockVirtual) return;
    if (next.dueNs > this.wiring.clock.now()) return this.timer.arm(next.dueNs);
    // The guest waits even if the host is done already, so that the host's speed leaves no trace.
    void this.deliverWhenDone(next).finally(this.wiring.pause());
  }

  /** On the virtual clock a cancelled write still takes effect, since the host's speed must not decide that. */
  private enqueue(request: BlockRequest, isWanted: () => boolean): Promise<boolean> {
    const mustRun = this.wiring.isClockVirtual && request.kind === "write";
    const outcome = this.queue.then(() => (mustRun || isWanted()) && this.perform(request));
    this.queue = outcome;
    return outcome;
  }

  private async perform(request: BlockRequest): Promise<boolean> {
    const { host, log } = this.wiring;
    let resumeGuest: (() => void) | undefined;
    let lastObstacle: readonly [string, string] | undefined;
    for (;;) {
      while (this.holds.size > 0) await Promise.all(this.holds);
      if (this.isClosed) return false;
      const attempt = this.attempt(request);
      this.underWay = attempt;
      const error = await attempt;
      const obstacle = error instanceof DiskError ? OBSTACLES[error.code] : undefined;
      if (!obstacle) {
        if (error)
          log.once(`disk.${this.medium?.path}.${request.kind}`, `The guest got a disk error. ${error.message}`);
        if (lastObstacle) host.report(lastObstacle[1]);
        resumeGuest?.();
        return !error;
      }
      if (obstacle !== lastObstacle) host.report(`${error!.message} ${obstacle[0]}`);
      lastObstacle = obstacle;
      resumeGuest ??= this.wiring.pause();
      if (!this.isClosed) await this.waitBeforeRetry();
    }
  }

  private async attempt(request: BlockRequest): Promise<Error | undefined> {
    const disk = this.wiring.disk();
    if (!disk) return new Error("The drive has no image.");
    if (request.kind === "write")
      this.cancelFlush ??= this.wiring.host.schedule(() => this.flushUnasked(), AUTOMATIC_FLUSH_MS);
    try {
      if (disk.isLocked) await this.wiring.keyring.unlock(disk);
      await (request.kind === "flush" ? disk.flush() : disk[request.kind](request.offset, request.bytes));
      return undefined;
    } catch (error) {
      return error instanceof Error ? error : new Error(String(error));
    }
  }

  private flushUnasked(): void {
    this.cancelFlush = undefined;
    void this.enqueue({ kind: "flush" }, () => true);
  }

  private waitBeforeRetry(): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.wiring.host.schedule(resolve, RETRY_MS);
      this.endRetryWait = (): void => {
        cancel();
        resolve();
      };
    });
  }
}
