import { defineUnit } from "@vm/ssm";
import type { VirtioDevice, VirtioLink } from "../device.js";

const QUEUE_SIZE = 8;
/** The device may fill less than a whole buffer. This is also the most that a browser gives at once. */
const MAX_REQUEST_BYTES = 65_536;

/** The entropy device of VIRTIO 1.2 §5.4. */
export class VirtioRng implements VirtioDevice {
  readonly deviceId: number = 4;
  readonly features: readonly number[] = [];
  readonly unit: VirtioDevice["unit"] = defineUnit({ name: "virtio-rng", version: 1, fields: {} });
  state: object = {};

  constructor(link: VirtioLink, fillRandom: (bytes: Uint8Array) => void) {
    link.addQueue(QUEUE_SIZE, (queue) => {
      for (let count = 0, request; count < QUEUE_SIZE && (request = queue.take()); count++) {
        const bytes = new Uint8Array(Math.min(request.writableLength, MAX_REQUEST_BYTES));
        fillRandom(bytes);
        request.complete(request.write(0, bytes));
      }
    });
  }

  reset(): void {
    // Every request is answered at once, so there is nothing to forget.
  }
}
