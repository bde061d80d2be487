// The ways to start a machine that need no form.
import { startSession } from "./session.js";
import { chosenImages } from "./tray.js";

export const LINUX_TITLE = "Debian's Linux";

export function startGuest(name: string): Promise<void> {
  if (name === "demo") return startSession("Demo guest", { boot: "demo", files: [] });
  if (name === "linux") return startSession(LINUX_TITLE, { boot: "linux", files: [] });
  throw new Error(`There is no guest "${name}". There are demo and linux.`);
}

/** The state finds its disks among the user's files. */
export function resumeState(file: File): Promise<void> {
  return startSession(file.name, { boot: "files", files: [{ file, role: "state" }, ...chosenImages()] });
}
