import { SavedStateError } from "../errors.js";
import { BUILD_UNIT, LIVE_CONTROL_UNIT } from "../format/layout.js";
import type { ProgressOptions } from "../progress.js";
import { blame, callUnit, idOf, keyOf, withDoneCallbacks } from "../units/callbacks.js";
import { FINAL_PASS, type Unit } from "../units/unit.js";
import type { Reader } from "./reader.js";
import type { ValueReader } from "./value-reader.js";

export interface LoadOptions extends ProgressOptions {
  /** Passes over stored units that have no `load` callback. By default they are refused. */
  skipUnknownUnits?: boolean;
}

/** Loads the units that the reader has not yet passed. */
export function loadUnits(units: readonly Unit[], reader: Reader, options: LoadOptions): Promise<void> {
  const loaders = new Map(units.filter((unit) => unit.load !== undefined).map((unit) => [keyOf(unit), unit]));
  return withDoneCallbacks("loadDone", async (prepared) => {
    for (const unit of units) {
      prepared.add(unit);
      await callUnit(unit, () => unit.prepareLoad?.());
    }
    for (let stored; (stored = await reader.nextUnitUnfetched());) {
      const unit = loaders.get(keyOf(stored));
      if (unit) await loadUnit(unit, stored, reader);
      else if (!options.skipUnknownUnits && !isBuiltIn(stored)) throw unknownUnit(stored, reader);
    }
    for (const [key, unit] of loaders) {
      const pass = reader.passesRead.get(key);
      const complete = pass === undefined ? unit.optional : pass === FINAL_PASS || unit.save === undefined;
      if (!complete)
        throw new SavedStateError("SSM_MISSING_UNIT", "The saved state lacks a unit", { unit: idOf(unit) });
    }
  });
}

function isBuiltIn({ name }: ValueReader): boolean {
  return name === BUILD_UNIT || name === LIVE_CONTROL_UNIT;
}

function unknownUnit(stored: ValueReader, reader: Reader): SavedStateError {
  const remedy = reader.header.writtenByVirtualBox
    ? "VirtualBox wrote this file: the container is shared, but its devices' units are its own."
    : "Load it with the configuration and the release that wrote it.";
  const details = { unit: stored, offset: stored.data.offset, remedy };
  return new SavedStateError("SSM_UNKNOWN_UNIT", "The saved state has an unknown unit", details);
}

function checkVersion({ version, oldestVersion = 0 }: Unit, stored: ValueReader): void {
  if (stored.version >= oldestVersion && stored.version <= version) return;
  const [code, limit] =
    stored.version > version
      ? (["SSM_UNIT_TOO_NEW", `up to version ${version}`] as const)
      : (["SSM_UNIT_TOO_OLD", `from version ${oldestVersion}`] as const);
  const details = { unit: stored, offset: stored.data.offset, remedy: "Load it with the release that wrote it." };
  throw new SavedStateError(
    code,
    `A unit is saved as version ${stored.version}, and this release reads ${limit}`,
    details,
  );
}

async function loadUnit(unit: Unit, stored: ValueReader, reader: Reader): Promise<void> {
  const { data } = stored;
  checkVersion(unit, stored);
  if (!unit.streamed) await data.prefetch(Infinity);
  try {
    await unit.load?.(stored);
    if (await data.prefetch(0)) {
      throw data.error("SSM_UNREAD_DATA", `Loading stopped at byte ${data.position}, before the end of the data`);
    }
  } catch (thrown) {
    if (thrown === reader.input.sourceError) throw thrown;
    const error = blame(unit, thrown, data.offset);
    // A streamed unit meets damaged bytes before their checksum. If that fails too, it is the real cause.
    await data.finish();
    throw error;
  }
}
