import { expose } from "comlink";
import { describeState } from "./describe-state.js";
import { startMachine } from "./running-machine.js";

/** A Worker serves one machine, or reads one state. Ending it gives all of its memory back. */
const api = { startMachine, describeState };
export type WorkerApi = typeof api;

expose(api);
