import type { GuestProperty } from "../../api/machine.js";
import { fail } from "../../errors.js";
import { matchesPatterns } from "../../patterns.js";
import { isXmlText, XmlElement } from "../../xml/element.js";
import type { MachineFile } from "../store/machine-file.js";
import { isRunning, trySend } from "./access.js";
import type { MachineReference } from "./reference.js";

const PATH = "Hardware/GuestProperties";
const FLAGS = ["TRANSIENT", "RDONLYGUEST", "RDONLYHOST", "READONLY", "TRANSRESET"];
/** Those of the guest's interface, less a NUL. */
const LIMITS = { nameBytes: 63, valueBytes: 1023, count: 256 };

/** As the control socket has it. */
type SentProperty = Omit<GuestProperty, "timestamp"> & { timestampNs: string };

export const isTransient = ({ flags }: GuestProperty): boolean => /TRANSIENT|TRANSRESET/i.test(flags);

export function storedProperties(file: MachineFile): GuestProperty[] {
  return (file.element.find(PATH)?.children("GuestProperty") ?? []).map((element) => ({
    name: element.get("name") ?? "",
    value: element.get("value") ?? "",
    timestamp: BigInt(/^\d+$/.exec(element.get("timestamp") ?? "")?.[0] ?? 0),
    flags: element.get("flags") ?? "",
  }));
}

/** A guest may set text that XML cannot hold. Such a property lasts only as long as the run. */
export function storeProperties(file: MachineFile, properties: readonly GuestProperty[]): void {
  for (const element of file.element.find(PATH)?.children("GuestProperty") ?? []) element.remove();
  for (const { name, value, timestamp, flags } of properties) {
    if (!isXmlText(`${name} ${value}`)) continue;
    file.element
      .ensure(PATH)
      .append(new XmlElement("GuestProperty", { name, value, timestamp: String(timestamp), flags }));
  }
}

export async function enumerateProperties(machine: MachineReference, patterns: string): Promise<GuestProperty[]> {
  const answer = await trySend<SentProperty[]>(machine, "guestpropertyenumerate", { patterns: patterns || undefined });
  if (answer) return answer.result.map(({ timestampNs, ...rest }) => ({ ...rest, timestamp: BigInt(timestampNs) }));
  const found = storedProperties(machine.file).filter(({ name }) => matchesPatterns(name, patterns));
  return found.sort((first, second) => (first.name < second.name ? -1 : 1));
}

/** Without a value, the property is deleted. */
export async function changeProperty(
  machine: MachineReference,
  name: string,
  value?: string,
  flags?: string,
): Promise<void> {
  const command = value === undefined ? "guestpropertydelete" : "guestpropertyset";
  checkProperty(name, value ?? "");
  while (!(await trySend(machine, command, { name, value, flags }))) {
    const isDone = await machine.edit((file, transaction) => {
      // A machine that has just begun to start may have read its properties already.
      if (isRunning(machine)) return false;
      const changed = changeStored(file, name, value, flags);
      transaction.publish({ type: "OnGuestPropertyChanged", machineId: machine.id, ...changed });
      return true;
    });
    if (isDone) return;
  }
}

function changeStored(
  file: MachineFile,
  name: string,
  value: string | undefined,
  newFlags: string | undefined,
): { name: string; value: string; flags: string; wasDeleted: boolean } {
  const all = storedProperties(file);
  const [old, others] = [all.find((each) => each.name === name), all.filter((each) => each.name !== name)];
  if (/RDONLYHOST|READONLY/.test(old?.flags ?? ""))
    fail("E_ACCESSDENIED", `The property '${name}' cannot be changed by the host`);
  if (value === undefined) {
    storeProperties(file, others);
    return { name, value: "", flags: "", wasDeleted: true };
  }
  if (others.length >= LIMITS.count) fail("E_INVALIDARG", `A machine has ${LIMITS.count} guest properties at most.`);
  const flags = newFlags === undefined ? (old?.flags ?? "") : spellFlags(newFlags);
  storeProperties(file, [...others, { name, value, flags, timestamp: BigInt(Date.now()) * 1_000_000n }]);
  return { name, value, flags, wasDeleted: false };
}

function checkProperty(name: string, value: string): void {
  if (!/^[^*?|]+$/.test(name) || Buffer.byteLength(name) > LIMITS.nameBytes || !isXmlText(name)) {
    fail(
      "E_INVALIDARG",
      `A guest property's name has 1 to ${LIMITS.nameBytes} bytes, and no *, ?, | or control character.`,
    );
  }
  if (Buffer.byteLength(value) > LIMITS.valueBytes || !isXmlText(value)) {
    fail("E_INVALIDARG", `A guest property's value has up to ${LIMITS.valueBytes} bytes, and no control character.`);
  }
}

function spellFlags(text: string): string {
  const given = text
    .toUpperCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const stranger = given.find((flag) => !FLAGS.includes(flag));
  if (stranger) fail("E_INVALIDARG", `A guest property's flags are ${FLAGS.join(", ")}, not '${stranger}'.`);
  return FLAGS.filter((flag) => given.includes(flag)).join(", ");
}
