/** Offsets count bytes. `bytes` is the controller's own buffer, never a view of guest memory. */
export type BlockRequest =
  { readonly kind: "read" | "write"; readonly offset: number; readonly bytes: Uint8Array } | { readonly kind: "flush" };

/** A disk or disc, as its controller sees it. */
export interface BlockPort {
  /** `undefined` for an empty drive. */
  readonly medium: { readonly size: number; readonly readOnly: boolean } | undefined;
  /**
   * Requests take effect in the order of the calls. `done` is called from a timer of the machine's clock: never within
   * this call, and never while the machine is paused. A saved state holds no request, so a restored controller submits
   * its unfinished ones again.
   * @returns A function after which `done` is not called. The request may still take effect.
   */
  submit(request: BlockRequest, done: (succeeded: boolean) => void): () => void;
}
