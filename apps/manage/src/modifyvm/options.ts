import type { MutableMachine, VirtualBox } from "@vm/main";
import type { Occurrence } from "../arguments/options.js";
import { printWarning } from "../output/streams.js";
import { saveChange } from "../sessions.js";
import type { Changes } from "./change.js";
import { AUDIO, INPUT, SERIAL } from "./devices.js";
import { DISPLAY, REMOTE_DESKTOP } from "./display.js";
import { NAT, NETWORK } from "./network.js";
import { BOARD, GENERAL, PROCESSOR_AND_MEMORY, TELEPORTER } from "./system.js";
import { REFUSED, UNUSED } from "./unused.js";

export const GROUPS = [
  ...[GENERAL, PROCESSOR_AND_MEMORY, BOARD, DISPLAY, REMOTE_DESKTOP],
  ...[NETWORK, NAT, SERIAL, AUDIO, INPUT, TELEPORTER, UNUSED],
];

export const OPTIONS: Changes = Object.assign({}, ...GROUPS, REFUSED) as Changes;

const UNUSED_PREFIX = "VBoxManage/Unused/";

/** Saves all of the changes or none. */
export async function applyOptions(
  vbox: VirtualBox,
  machine: MutableMachine,
  occurrences: readonly Occurrence<Changes>[],
): Promise<void> {
  const unused = new Map<string, string>();
  await saveChange(machine, async ({ settings }) => {
    for (const { name, value: apply, number } of occurrences) {
      const keepUnused = (value: string): void => void unused.set(name.replace(/N$/, `${number}`), value);
      await apply({ vbox, settings, option: `--${name}`, number, keepUnused });
    }
  });
  for (const [name, value] of unused) {
    const isDefault = ["off", "none", "default"].includes(value);
    await machine.setExtraData(UNUSED_PREFIX + name, isDefault ? "" : value);
    if (!isDefault) printWarning(`--${name} is stored, but has no effect here.`);
  }
}
