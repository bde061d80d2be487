import { SavedStateError, type UnitId } from "../errors.js";
import type { Unit } from "./unit.js";

export function idOf({ name, instance = 0 }: Pick<Unit, "name" | "instance">): UnitId {
  return { name, instance };
}

export function keyOf(unit: Pick<Unit, "name" | "instance">): string {
  return `${unit.instance ?? 0} ${unit.name}`;
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** Names the unit in whatever its callback threw. */
export function blame(unit: Unit, thrown: unknown, offset?: number): SavedStateError {
  if (thrown instanceof SavedStateError) return thrown;
  return new SavedStateError("SSM_UNIT_FAILED", asError(thrown).message, { unit: idOf(unit), offset, cause: thrown });
}

export async function callUnit<Result>(unit: Unit, callback: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await callback();
  } catch (thrown) {
    throw blame(unit, thrown);
  }
}

/**
 * Runs `work`, then the done callback of every unit that it added to `prepared`, whatever happens.
 * The first failure is what later callbacks see, and what is thrown.
 */
export async function withDoneCallbacks(
  done: "saveDone" | "loadDone",
  work: (prepared: Set<Unit>) => Promise<void>,
): Promise<void> {
  const prepared = new Set<Unit>();
  let failure: Error | undefined;
  const note = (thrown: unknown): void => void (failure ??= asError(thrown));
  await work(prepared).catch(note);
  for (const unit of prepared) await callUnit(unit, () => unit[done]?.(failure)).catch(note);
  if (failure) throw failure;
}
