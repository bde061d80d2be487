/** The message is one line that names the cause and the remedy. */
export class CommandError extends Error {
  override readonly name = "CommandError";
}
