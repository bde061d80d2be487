export type Diversion = <Result>(action: () => Result) => Result;

const [STDOUT, STDERR] = [1, 2];

/**
 * The library's native code complains of a missing JACK server on standard output, which may be a guest's console. This
 * gives a way to make a call with that descriptor turned to standard error. Without koffi it changes nothing.
 */
export async function loadStdoutDiversion(): Promise<Diversion> {
  const libc = await loadLibc();
  if (!libc) return (action) => action();
  return (action) => {
    const saved = libc.dup(STDOUT);
    if (saved < 0) return action();
    libc.dup2(STDERR, STDOUT);
    try {
      return action();
    } finally {
      libc.dup2(saved, STDOUT);
      libc.close(saved);
    }
  };
}

type Libc = Record<"dup" | "dup2" | "close", (...descriptors: number[]) => number>;

/** Only the library's build for Linux looks for JACK. */
async function loadLibc(): Promise<Libc | undefined> {
  if (process.platform !== "linux") return undefined;
  try {
    const libc = (await import("koffi")).default.load("libc.so.6");
    return {
      dup: libc.func("int dup(int)"),
      dup2: libc.func("int dup2(int, int)"),
      close: libc.func("int close(int)"),
    };
  } catch {
    return undefined;
  }
}
