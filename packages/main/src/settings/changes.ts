import type { Frozen, MachineSettings } from "../api/settings.js";
import { fail } from "../errors.js";

/** The settings that take effect at once. `*` stands for a place in a list. */
const WHILE_RUNNING = [
  "description",
  "autostart",
  "defaultFrontend",
  "clipboardMode",
  "dndMode",
  "memoryBalloonSize",
  "sharedFolders",
  "vrdeServer",
  "networkAdapters.*.cableConnected",
  "networkAdapters.*.natEngine.redirects",
  "serialPorts.*.(hostMode|server|path)",
];

/** The further ones that a guest cannot see, so that its saved state still fits. */
const WHILE_SAVED = [
  ...WHILE_RUNNING,
  "name",
  "groups",
  "teleporter",
  "cpuExecutionCap",
  "audioAdapter.(audioDriver|enabledIn|enabledOut)",
  "networkAdapters.*.natEngine.(?!network)\\w+",
];

/** Refuses the changes that a machine in this state cannot take. */
export function checkChangesFit(
  state: "Running" | "Saved",
  before: Frozen<MachineSettings>,
  after: Frozen<MachineSettings>,
): void {
  const allowed = (state === "Running" ? WHILE_RUNNING : WHILE_SAVED).join("|").replace(/\./g, "\\.");
  const pattern = new RegExp(`^(${allowed.replace(/\*/g, "\\d+")})(\\.|$)`);
  const refused = differences(withoutDiscs(before), withoutDiscs(after)).find((path) => !pattern.test(path));
  if (refused === undefined) return;
  const remedy = state === "Running" ? "Power it off first." : "Power it off, or discard its saved state.";
  fail(
    "VBOX_E_INVALID_VM_STATE",
    `The machine is not mutable (state is ${state}): ${refused} cannot change. ${remedy}`,
  );
}

/** Removable media can always change. */
function withoutDiscs(settings: Frozen<MachineSettings>): object {
  const storageControllers = settings.storageControllers.map((controller) => ({
    ...controller,
    attachments: controller.attachments.map((drive) =>
      drive.type === "HardDisk" ? drive : { ...drive, mediumId: "" },
    ),
  }));
  return { ...settings, storageControllers };
}

function differences(before: unknown, after: unknown, path = ""): string[] {
  if (!(before instanceof Object && after instanceof Object)) return before === after ? [] : [path];
  const [first, second] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const keys = new Set([...first.keys(), ...second.keys()]);
  return [...keys].flatMap((key) => differences(first.get(key), second.get(key), path ? `${path}.${key}` : key));
}
