// Writers choose their own prefixes, and some leave them out, so a descriptor is read by local names alone.
import type { XmlElement } from "../xml/element.js";
import { badAppliance, quote } from "./errors.js";

const localName = (name: string): string => name.slice(name.indexOf(":") + 1).toLowerCase();

export function attributeOf(element: XmlElement | undefined, name: string): string | undefined {
  const isWanted = (key: string): boolean => !key.startsWith("xmlns") && localName(key) === name.toLowerCase();
  return [...(element?.attributes ?? [])].find(([key]) => isWanted(key))?.[1];
}

/** OVF 0.9 writes `<Section xsi:type="ovf:DiskSection_Type">` where later versions have `<DiskSection>`. */
function kindOf(element: XmlElement): string {
  const name = localName(element.name);
  const isGeneric = name === "section" || name === "content";
  return isGeneric ? localName(attributeOf(element, "type") ?? "").replace(/_type$/, "") : name;
}

export function childrenOf(element: XmlElement | undefined, ...kinds: string[]): XmlElement[] {
  const wanted = kinds.map((kind) => kind.toLowerCase());
  return element?.children().filter((child) => wanted.includes(kindOf(child))) ?? [];
}

export function childOf(element: XmlElement | undefined, kind: string): XmlElement | undefined {
  return childrenOf(element, kind)[0];
}

/** `undefined` for an element that is missing or empty. */
export function textOf(element: XmlElement | undefined, kind: string): string | undefined {
  return childOf(element, kind)?.text.trim() || undefined;
}

export function wholeNumber(text: string, what: string): number {
  if (/^\d{1,16}$/.test(text.trim()) && Number.isSafeInteger(Number(text))) return Number(text);
  throw badAppliance(`Its ${what} is ${quote(text)}, which is not a whole number.`);
}

const PREFIX_POWERS: Readonly<Record<string, number>> = { "": 0, k: 10, m: 20, g: 30, t: 40 };

/** The bytes in a unit such as `byte * 2^20` (DSP0004, annex C), or `MegaBytes` as VirtualBox has it. */
export function bytesPerUnit(unit: string): number {
  const [, base, power] = /^byte(?:\*(\d+)(?:\^(\d+))?)?$/i.exec(unit.replaceAll(" ", "")) ?? [];
  if (base) return Number(base) ** Number(power ?? 1);
  const prefix = /^(|k|m|g|t)(?:ilo|ega|iga|era|i)?b(?:ytes?)?$/i.exec(unit.trim())?.[1];
  if (prefix === undefined) throw badAppliance(`It uses the unknown unit ${quote(unit)}.`);
  return 2 ** PREFIX_POWERS[prefix.toLowerCase()];
}
