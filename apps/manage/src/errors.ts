/** The command was understood and could not be done. The message is one line that names the cause and the remedy. */
export class CommandError extends Error {
  override readonly name = "CommandError";
}

/** The command line is wrong. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}
