import { BootError, checkAcpiTables } from "@vm/firmware";
import { readBootFile } from "../../boot.js";
import type { CheckedConfig } from "../../config.js";
import { badConfig } from "../../errors.js";
import type { MachineHost } from "../../host.js";
import type { Install } from "../feature.js";
import { extraDataSetting, extraSettingsOf } from "./extra-data.js";

export interface AdvancedConfig {
  /** VirtualBox's `VBoxInternal/…` and `CustomVideoMode…` keys, with their values as text. An empty value is none. */
  extraData?: Readonly<Record<string, string>>;
}

export const advancedSettings = { extraData: extraDataSetting };

/** Each part of the machine reads its own keys. Only the ACPI tables belong to no other. */
export async function prepareAdvanced(config: CheckedConfig, host: MachineHost): Promise<Install<object>> {
  const { acpiTables, warpPercentage } = extraSettingsOf(config);
  if (warpPercentage !== 100 && config.clock === "virtual") {
    throw badConfig("WarpDrivePercentage is a share of the host's time, which the virtual clock ignores. Drop one.");
  }
  const names = [...acpiTables].sort(([a], [b]) => a - b).map(([, name]) => name);
  const tables = await Promise.all(names.map((name) => readBootFile("ACPI table", name, host)));
  try {
    checkAcpiTables(tables);
  } catch (error) {
    throw error instanceof BootError ? badConfig(error.message) : error;
  }
  return ({ pc }) => {
    pc.acpiTables.push(...tables.map(({ bytes }) => bytes));
    return {};
  };
}
