import type { GdbArchitecture, Trace } from "@vm/dbgf";
import { listenForGdb, openTrace } from "@vm/dbgf/node";
import { reasonOf, tellUser, UsageError } from "../errors.js";
import type { Connect, FlagGroup, Settings } from "./flag.js";

export const debuggingFlags: FlagGroup = {
  heading: "Debugging:",
  flags: [
    { usage: "--gdb <PORT>", key: "gdb", type: "number", help: "serve GDB on this loopback port; 0 takes a free one" },
    {
      usage: "--gdb-arch <NAME>",
      key: "gdbArch",
      type: "keyword",
      help: "how GDB sees the processor: x86-64 (default), i386 or i8086",
    },
    {
      usage: "--start-paused",
      key: "startPaused",
      type: "switch",
      help: "wait at the first instruction for GDB, or else for controlvm resume",
    },
    {
      usage: "--trace <FILE>",
      key: "trace",
      type: "file",
      help: "count the hits of each address in a System.map or /proc/kallsyms",
    },
    { usage: "--trace-out <FILE>", key: "traceOut", type: "file", help: "write address,name,hits there at exit" },
  ],
  async prepare(settings: Settings): Promise<Connect> {
    const connections = [prepareGdb(settings), await prepareTrace(settings)];
    return async (session) => {
      for (const connect of connections) await connect?.(session);
    };
  },
};

function prepareGdb({ gdb, gdbArch, startPaused, control }: Settings): Connect | undefined {
  if (gdb === undefined) {
    if (gdbArch !== undefined) throw new UsageError("--gdb-arch needs --gdb PORT.");
    if (!startPaused) return undefined;
    if (control === undefined) throw new UsageError("--start-paused needs --gdb PORT or --control SOCKET to resume.");
    return (session) => session.pause();
  }
  return async (session) => {
    const { machine } = session;
    if (startPaused) machine.debugger.halt();
    const options = { port: gdb as number, architecture: gdbArch as GdbArchitecture | undefined, report: tellUser };
    const server = await listenForGdb(machine.debugger, options);
    tellUser(`${startPaused ? "Waiting" : "Listening"} for GDB: target remote 127.0.0.1:${server.port}`);
    session.onEnd((exit) =>
      server.close(!exit || exit.reason === "triple-fault" ? 1 : "status" in exit ? exit.status : 0),
    );
  };
}

async function prepareTrace(settings: Settings): Promise<Connect | undefined> {
  const { trace: list, traceOut: output } = settings;
  if (list === undefined && output === undefined) return undefined;
  if (list === undefined) throw new UsageError("--trace-out needs --trace FILE, the addresses to count.");
  if (output === undefined) throw new UsageError("--trace needs --trace-out FILE.csv, where the counts go.");
  const { trace, save } = await openTrace({ list: String(list), output: String(output), report: tellUser });
  if (kernelMayHaveMoved(settings, trace)) {
    tellUser("Linux moves its kernel at each boot, so the trace's addresses may be wrong. Boot with --append nokaslr.");
  }
  return (session) => {
    trace.start(session.machine.debugger.breakpoints);
    session.onEnd(() =>
      save().catch((error: unknown) => {
        tellUser(reasonOf(error));
        session.setStatus(1);
      }),
    );
  };
}

/** The virtual clock's "random" place is the same each time, and a saved or teleported kernel has its place. */
function kernelMayHaveMoved({ append, clock, state, restore, teleporterPort }: Settings, trace: Trace): boolean {
  if (/\bnokaslr\b/.test(String(append)) || clock === "virtual" || (state ?? restore ?? teleporterPort) !== undefined) {
    return false;
  }
  for (const { address } of trace.rows()) if (/^(0x)?ffffffff[89ab]/.test(address)) return true;
  return false;
}
