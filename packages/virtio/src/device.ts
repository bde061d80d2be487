import type { GuestErrorLog } from "@vm/pdm";
import type { UnitReader, UnitWriter } from "@vm/ssm";

/**
 * One descriptor chain, as two runs of bytes: what the driver sent, and room for the answer. Where the driver cut them
 * into descriptors does not matter (VIRTIO 1.2 §2.7.4). The guest chooses the lengths, up to 4 GiB: bound what you read.
 */
export interface VirtioRequest {
  /** Unique among its queue's pending requests, and the same after a restore. */
  readonly id: number;
  readonly readableLength: number;
  readonly writableLength: number;
  /** False after its completion, a reset or a restore. `write` and `complete` then do nothing. */
  readonly isPending: boolean;
  /** A copy, which is shorter than `length` where the readable part ends first. */
  read(offset: number, length: number): Uint8Array;
  /** The same into a buffer. @returns The number of bytes that there were. */
  readInto(offset: number, target: Uint8Array): number;
  /** @returns How many of the bytes fitted. */
  write(offset: number, bytes: Uint8Array): number;
  /** Gives the chain back, now or at any later time and in any order, and interrupts if the driver wants that. */
  complete(bytesWritten: number): void;
}

export interface Virtqueue {
  /** Whether `take` has something to look at. */
  readonly hasRequests: boolean;
  /** Taken and not completed, oldest first. The transport saves these. */
  readonly pending: readonly VirtioRequest[];
  /** The next request, if the device is running. A malformed chain stops the device until the driver resets it. */
  take(): VirtioRequest | undefined;
}

/** What a transport offers its device. */
export interface VirtioLink {
  readonly log: GuestErrorLog;
  /** The driver has set DRIVER_OK, and the device has not failed. */
  readonly isRunning: boolean;
  /**
   * Adds the next queue. Only for the device's constructor.
   * @param maxSize - A power of two, up to 1024.
   * @param onRequests - Called when the driver has added requests. They may be left in the queue for later.
   */
  addQueue(maxSize: number, onRequests?: (queue: Virtqueue) => void): Virtqueue;
  /** Whether the driver accepted a feature bit. */
  hasFeature(bit: number): boolean;
  /** Tells the driver that `readConfig` has a new answer. */
  configChanged(): void;
  /** For a request that cannot even be given an error status: logs, and sets DEVICE_NEEDS_RESET. */
  fail(problem: string): void;
}

/** A virtio device, whatever its transport. */
export interface VirtioDevice<State extends object = object> {
  /** The device type of VIRTIO 1.2 §5. */
  readonly deviceId: number;
  /** Class, subclass and programming interface on PCI. By default 0x00ff00. */
  readonly pciClassCode?: number;
  /** The numbers of the device's own feature bits. The transport adds VERSION_1, INDIRECT_DESC and EVENT_IDX. */
  readonly features: readonly number[];
  /** What `defineUnit` returns for `state`. Without state, give it no fields. */
  readonly unit: {
    readonly name: string;
    readonly version: number;
    write(writer: UnitWriter, state: State): void;
    read(reader: UnitReader): State;
  };
  state: State;
  /** The device's configuration space, always of one length, up to 3840 bytes. */
  readConfig?(): Uint8Array;
  writeConfig?(offset: number, bytes: Uint8Array): void;
  /** By the driver or the machine. The queues are empty by then. */
  reset(): void;
  /** Called after `state` and the queues were restored: carry on with each queue's `pending` requests. */
  resynchronize?(): void;
}
