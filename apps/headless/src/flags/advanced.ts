import type { MachineConfig } from "@vm/machine";
import { UsageError } from "../errors.js";
import type { FlagGroup, Settings } from "./flag.js";

export const advancedFlags: FlagGroup = {
  heading: "Advanced settings:",
  flags: [
    {
      usage: "--extradata <KEY=VALUE>",
      key: "extraData",
      type: "texts",
      pathPart: /(?<=\/CustomTable\d?\s*=).+/is,
      help: "one of VirtualBox's keys, such as VBoxInternal/TM/WarpDrivePercentage=200 (repeatable)",
    },
  ],
  prepare: collectExtraData,
};

/** The flags go over the keys of a registered machine. The machine checks them. */
function collectExtraData(settings: Settings, config: MachineConfig): void {
  const entries = ((settings.extraData ?? []) as string[]).map((text) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (key === undefined) throw new UsageError(`--extradata takes KEY=VALUE, not ${JSON.stringify(text)}.`);
    return [key.trim(), value];
  });
  if (entries.length > 0) config.extraData = { ...config.extraData, ...Object.fromEntries(entries) };
}
