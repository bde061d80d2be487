import { FINAL_PASS, type UnitReader } from "@vm/ssm";
import { requireRegularFile, STEP_BYTES, withState } from "./files.js";
import { escapeNonAscii, inspect, type InspectedUnit } from "./inspect.js";

/** A line for each unit whose version or expanded data differs. Headers, order and compression do not count. */
export async function diff(firstPath: string, secondPath: string): Promise<string[]> {
  const first = await unitsByLabel(firstPath);
  const second = await unitsByLabel(secondPath);
  const lines: string[] = [];
  for (const [label, unit] of first) {
    const other = second.get(label);
    const changes = other ? await describeChanges(unit, other, [firstPath, secondPath]) : [`only in ${firstPath}`];
    if (changes.length > 0) lines.push(`${label}: ${changes.join(", ")}`);
  }
  for (const label of second.keys()) if (!first.has(label)) lines.push(`${label}: only in ${secondPath}`);
  return lines;
}

async function unitsByLabel(path: string): Promise<Map<string, InspectedUnit>> {
  await requireRegularFile(path);
  const units = (await inspect(path)).units.filter(({ name }) => name !== "SSMLiveControl");
  const label = ({ name, instance, pass }: InspectedUnit): string =>
    `${escapeNonAscii(name)} (instance ${instance}${pass === FINAL_PASS ? "" : `, pass ${pass}`})`;
  return new Map(units.map((unit) => [label(unit), unit]));
}

async function describeChanges(unit: InspectedUnit, other: InspectedUnit, paths: [string, string]): Promise<string[]> {
  const changes: string[] = [];
  if (unit.version !== other.version) changes.push(`version ${unit.version} -> ${other.version}`);
  if (unit.length !== other.length) changes.push(`${unit.length} -> ${other.length} bytes`);
  if (unit.sha256 === other.sha256) return changes;
  // The directory leads only to a unit's last pass.
  if (unit.pass !== FINAL_PASS) return [...changes, "data differs"];
  const position = await withState(paths[0], (first) =>
    withState(paths[1], async (second) =>
      firstDifference((await first.seek(unit.name, unit.instance))!, (await second.seek(unit.name, unit.instance))!),
    ),
  );
  return [...changes, `data differs from byte ${position}`];
}

async function firstDifference(first: UnitReader, second: UnitReader): Promise<number> {
  while ((await first.prefetch(STEP_BYTES)) && (await second.prefetch(STEP_BYTES))) {
    const length = Math.min(first.available, second.available);
    const [left, right] = [first.bytes(length), second.bytes(length)];
    if (Buffer.compare(left, right) !== 0)
      return first.position - length + left.findIndex((byte, i) => byte !== right[i]);
  }
  return first.position;
}
