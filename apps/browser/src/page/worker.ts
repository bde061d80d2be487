import { wrap, type Remote } from "comlink";
import type { WorkerApi } from "../worker/main.js";

export interface MachineWorker {
  readonly api: Remote<WorkerApi>;
  /** Rejects if the Worker cannot be loaded, or fails outside a call. */
  readonly failure: Promise<never>;
  terminate(): void;
}

export function startWorker(): MachineWorker {
  const worker = new Worker("worker.js");
  const failure = new Promise<never>((_, reject) => {
    worker.onerror = ({ message }) =>
      reject(
        new Error(message ?? "The machine's code could not be loaded. Check the connection, and reload the page."),
      );
  });
  return { api: wrap<WorkerApi>(worker), failure, terminate: () => worker.terminate() };
}
