const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  ENOSPC: "the disk is full",
  EADDRINUSE: "the port is in use",
  ECONNREFUSED: "nothing listens there",
  ECONNRESET: "the other side broke the connection",
  EPIPE: "the other side broke the connection",
  ENOTFOUND: "the name is not known",
};

/** Why a call to the system failed, in a few words. */
export function reasonOf(error: unknown): string {
  const { code = "", message, reason } = error as NodeJS.ErrnoException & { reason?: string };
  return REASONS[code] ?? reason ?? message; // OpenSSL's messages are for its own developers.
}
