/**
 * - `XEN_SOUND_REFUSED`: the backend answered a request with an error status.
 * - `XEN_SOUND_DISCONNECTED`: the connection ended, or never came about.
 * - `XEN_SOUND_BAD_BACKEND`: the backend, or what is in XenStore, breaks the protocol.
 */
export type XenSoundErrorCode = "XEN_SOUND_REFUSED" | "XEN_SOUND_DISCONNECTED" | "XEN_SOUND_BAD_BACKEND";

export class XenSoundError extends Error {
  override readonly name = "XenSoundError";
  readonly code: XenSoundErrorCode;
  /** With `XEN_SOUND_REFUSED`, the response's. */
  readonly status: number | undefined;

  constructor(code: XenSoundErrorCode, message: string, status?: number) {
    super(message);
    this.code = code;
    this.status = status;
  }
}
