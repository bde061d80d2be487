import type { MachineHost } from "../host.js";

/**
 * Browsers make a timer that was set from a timer wait at least 4 ms (HTML, "timer initialization steps"), which would
 * cost a busy guest half its time. So every callback runs from a message, which has no such delay and ends the nesting.
 */
export function createScheduler(): MachineHost["schedule"] {
  const { port1, port2 } = new MessageChannel();
  const due: (() => void)[] = [];
  port1.onmessage = () => due.shift()?.();

  return (callback, delayMs) => {
    let isCancelled = false;
    const post = (): void => {
      due.push(() => isCancelled || callback());
      port2.postMessage(undefined);
    };
    const timeout = delayMs > 0 ? setTimeout(post, Math.ceil(delayMs)) : void post();
    return () => {
      isCancelled = true;
      clearTimeout(timeout);
    };
  };
}
