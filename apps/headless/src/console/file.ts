import { closeSync, openSync, writeFileSync } from "node:fs";
import { reasonOf, UsageError } from "../errors.js";
import type { Session } from "../session.js";

/** Writes the serial port's output to a file as it comes. */
export function connectFile(session: Session, path: string, mode: "w" | "a"): void {
  const problem = (error: unknown): string => `Cannot write the serial output to "${path}": ${reasonOf(error)}.`;
  let descriptor: number;
  try {
    descriptor = openSync(path, mode);
  } catch (error) {
    throw new UsageError(problem(error));
  }
  session.machine.serial.onOutput((bytes) => {
    try {
      writeFileSync(descriptor, bytes);
    } catch (error) {
      session.fail(problem(error));
    }
  });
  session.onEnd(() => closeSync(descriptor));
}
