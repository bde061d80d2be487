/** Where a device tells of a guest's mistake, or of a feature that it lacks. A guest cannot flood it. */
export interface GuestErrorLog {
  /**
   * Reports the first problem of each kind and drops the rest.
   * @param kind - A constant such as `"uart.loopback"`. Values that the guest chose belong in the message.
   */
  once(kind: string, message: string): void;
}

const MAX_KINDS = 1000;

/** A log that passes each first message to `write`. Without `write` it is silent. */
export function createGuestErrorLog(write?: (message: string) => void): GuestErrorLog {
  const seen = new Set<string>();
  return {
    once(kind: string, message: string): void {
      if (seen.has(kind) || seen.size >= MAX_KINDS) return;
      seen.add(kind);
      write?.(message);
    },
  };
}
