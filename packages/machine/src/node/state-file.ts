import { stat } from "node:fs/promises";
import { resolve } from "node:path";
import { openFile, saveToFile } from "@vm/ssm/node";
import { MachineError } from "../errors.js";
import type { StateDestination, StateSource } from "../state/places.js";
import { reasonOf } from "./reasons.js";

/** A file to save to or resume from. It holds either its previous contents or the whole new state. */
export function stateFile(path: string): StateDestination & StateSource {
  const file = resolve(path);
  return {
    file,
    store: (state) =>
      saveToFile(state, file).catch((cause: unknown) => {
        if (!(cause instanceof Error && "syscall" in cause)) throw cause;
        throw new MachineError("MACHINE_CANNOT_SAVE", `Cannot write "${path}": ${reasonOf(cause)}.`, { cause });
      }),
    open: async () => {
      try {
        if ((await stat(file)).isDirectory()) throw new Error("it is a folder");
        return await openFile(file);
      } catch (cause) {
        const message = `Cannot read the saved state "${path}": ${reasonOf(cause)}.`;
        throw new MachineError("MACHINE_UNREADABLE_FILE", message, { cause });
      }
    },
  };
}
