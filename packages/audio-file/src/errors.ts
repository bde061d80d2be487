/** A file that is not a WAV file, is damaged, or holds sound in a form that cannot be read. */
export class WavError extends Error {
  override readonly name = "WavError";

  constructor(
    readonly code: "WAV_OTHER_FORMAT" | "WAV_DAMAGED" | "WAV_UNSUPPORTED",
    message: string,
  ) {
    super(message);
  }
}
