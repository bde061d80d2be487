import { hostname } from "node:os";
import type { MachineExit } from "@vm/machine";
import type { Session } from "../session.js";
import type { Start } from "../start/start.js";

type Log = (message: string) => void;

const RESUME_POLL_MS = 100;

const ENDINGS: Record<MachineExit["reason"], string> = {
  "power-off": "was powered off",
  stopped: "was stopped",
  saved: "was saved",
  teleported: "was teleported",
  "debug-exit": "ended through the debug-exit port",
  reset: "ended at a reset",
  "triple-fault": "ended with a triple fault",
};

/** The command line is left out, since it may hold passwords. */
export function logProcess(start: Start, log: Log): void {
  log(`Process ${process.pid} on ${hostname()}, Node.js ${process.version}, ${process.platform} ${process.arch}.`);
  if ("file" in start) log(`Resuming from "${start.file}".`);
  else log(start.kind === "boot" ? "Booting." : "Receiving a teleported machine.");
  process.on("uncaughtExceptionMonitor", (error) => log(`Crashed: ${error?.stack ?? error}`));
  process.on("exit", (status) => log(`Exit status ${status}.`));
}

export function logSession(session: Session, log: Log): void {
  const { machine } = session;
  log(`The guest runs. Processors: ${machine.processors.length}.`);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => log(`Received ${signal}.`));
  logPauses(session, log);
  machine.guestAdditions.onEvent((event) => {
    if (event.kind === "heartbeat") log(`The guest's heartbeat is ${event.state}.`);
    else if (event.kind === "run-level") log(`The Guest Additions are at run level ${event.runLevel}.`);
    else if (event.kind === "balloon") log(`The balloon holds ${event.balloonMib} MiB.`);
  });
  session.onEnd((exit) => {
    const seconds = (machine.now() / 1e9).toFixed(1);
    log(`The machine ${exit ? ENDINGS[exit.reason] : "broke down"} after ${seconds} s of the guest's time.`);
  });
}

function logPauses(session: Session, log: Log): void {
  let timer: NodeJS.Timeout | undefined;
  session.onPause(() => {
    if (timer) return;
    log("Paused.");
    timer = setInterval(() => {
      if (session.isPaused) return;
      clearInterval(timer);
      timer = undefined;
      log("Resumed.");
    }, RESUME_POLL_MS).unref();
  });
}
