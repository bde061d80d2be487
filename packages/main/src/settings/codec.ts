import { fail } from "../errors.js";
import { XmlElement } from "../xml/element.js";
import { checkValue, name as nameScalar, text, type Scalar } from "./scalars.js";

/**
 * Maps plain data to a part of an element. A write touches only what differs from `old`, so it keeps all that we do
 * not understand, and whatever another process has changed since `old` was read.
 */
export interface Codec<Value> {
  /** Without an element, the defaults. */
  read(element: XmlElement | undefined): Value;
  /** @param label - The value's name in messages. */
  write(element: XmlElement, value: Value, old?: Value, label?: string): void;
}

export function isSame(first: unknown, second: unknown): boolean {
  return JSON.stringify(first) === JSON.stringify(second);
}

/** An attribute at a path such as `Memory/@RAMSize`. */
export function at<Value>(path: string, scalar: Scalar<Value>, whenAbsent: NoInfer<Value>): Codec<Value> {
  const [elementPath, attribute] = path.split(/\/?@/);
  const codec: Codec<Value> = {
    read(element: XmlElement | undefined): Value {
      const source = element?.get(attribute);
      if (source === undefined) return whenAbsent;
      const problem = (): string => `${element!.name}/@${attribute} is ${JSON.stringify(source.slice(0, 40))}`;
      return scalar.parse(source) ?? fail("VBOX_E_XML_ERROR", `${problem()}, which is not ${scalar.expected}.`);
    },
    write(element: XmlElement, value: Value, _old?: Value, label = attribute): void {
      checkValue(scalar, value, label);
      element.set(attribute, scalar.format(value) ?? (whenAbsent === "" ? undefined : ""));
    },
  };
  return elementPath ? within(elementPath, codec) : codec;
}

/** The text of a child element, which is there only if it has some. */
export function textOf(name: string): Codec<string> {
  return {
    read: (element) => element?.find(name)?.text ?? "",
    write(element: XmlElement, value: string, _old?: string, label = name): void {
      checkValue(text, value, label);
      if (value) element.ensure(name).text = value;
      else element.find(name)?.remove();
    },
  };
}

/** Of several paths, the first that exists, or else the first. */
export function within<Value>(paths: string | readonly string[], codec: Codec<Value>): Codec<Value> {
  const choices = [paths].flat();
  const choose = (element?: XmlElement): string => choices.find((path) => element?.find(path)) ?? choices[0];
  return {
    read: (element) => codec.read(element?.find(choose(element))),
    write: (element, ...rest) => codec.write(element.ensure(choose(element)), ...rest),
  };
}

export type Fields<Value> = { readonly [Key in keyof Value]: Codec<Value[Key]> };

export function record<Value extends object>(fields: Fields<Value>): Codec<Value> {
  const keys = Object.keys(fields) as (keyof Value & string)[];
  return {
    read: (element) => Object.fromEntries(keys.map((key) => [key, fields[key].read(element)])) as Value,
    write(element: XmlElement, value: Value, old?: Value, label?: string): void {
      const labelOf = (key: string): string => (label ? `${label}.${key}` : key);
      const stranger = Object.keys(value ?? {}).find((key) => !Object.hasOwn(fields, key));
      if (stranger) fail("E_INVALIDARG", `There is no setting ${labelOf(stranger)}.`);
      for (const key of keys) {
        if (!old || !isSame(value?.[key], old[key])) fields[key].write(element, value?.[key], old?.[key], labelOf(key));
      }
    },
  };
}

/** Child elements that `keyOf` tells apart. */
export function list<Item>(name: string, item: Codec<Item>, keyOf: (item: Item) => string): Codec<Item[]> {
  return {
    read: (element) => element?.children(name).map((child) => item.read(child)) ?? [],
    write(element: XmlElement, items: Item[], oldItems: Item[] = [], label = name): void {
      const children = new Map(element.children(name).map((child) => [keyOf(item.read(child)), child]));
      const olds = new Map(oldItems.map((old) => [keyOf(old), old]));
      const keys = new Set<string>();
      for (const value of items) {
        const key = keyOf(value);
        const [child, old] = [children.get(key), olds.get(key)];
        if (keys.has(key) || (child && !old && !isSame(item.read(child), value))) {
          fail("VBOX_E_OBJECT_IN_USE", `An entry '${key}' already exists in ${label}.`);
        }
        keys.add(key);
        if (isSame(value, old)) continue;
        item.write(child ?? element.append(new XmlElement(name)), value, child && old, `${label}['${key}']`);
      }
      for (const key of olds.keys()) if (!keys.has(key)) children.get(key)?.remove();
    },
  };
}

interface SlotLayout {
  readonly name: string;
  /** The attribute that has the number, which counts from `first`. */
  readonly attribute: string;
  readonly first: number;
  /** Whether VirtualBox wants every attribute of an element that is there. */
  readonly isComplete: boolean;
}

/** Numbered child elements, each with its own codec. */
export function slots<Item>({ name, attribute, first, isComplete }: SlotLayout, items: Codec<Item>[]): Codec<Item[]> {
  const childAt = (element: XmlElement | undefined, index: number): XmlElement | undefined =>
    element?.children(name).find((child) => Number(child.get(attribute)) === first + index);
  return {
    read: (element) => items.map((item, index) => item.read(childAt(element, index))),
    write(element: XmlElement, values: Item[], olds?: Item[], label = name): void {
      if (values?.length !== items.length) fail("E_INVALIDARG", `The setting ${label} has ${items.length} entries.`);
      for (const [index, item] of items.entries()) {
        const child = childAt(element, index);
        const old = olds?.[index] ?? item.read(child);
        if (isSame(values[index], old)) continue;
        const target = child ?? element.append(new XmlElement(name, { [attribute]: String(first + index) }));
        item.write(target, values[index], child || !isComplete ? old : undefined, `${label}[${index}]`);
      }
    },
  };
}

/** Child elements with a `name` and a `value`. */
export function dictionary(name: string): Codec<Record<string, string>> {
  return {
    read: (element) =>
      Object.fromEntries(
        element?.children(name).map((item) => [item.get("name") ?? "", item.get("value") ?? ""]) ?? [],
      ),
    write(element: XmlElement, values: Record<string, string>, olds: Record<string, string> = {}, label = name): void {
      const [now, before] = [new Map(Object.entries(values)), new Map(Object.entries(olds))];
      for (const key of new Set([...before.keys(), ...now.keys()])) {
        if (now.get(key) !== before.get(key)) setEntry(element, name, key, now.get(key) ?? "", label);
      }
    },
  };
}

/** One entry of a {@link dictionary}. An empty value removes it. */
export function setEntry(element: XmlElement, name: string, key: string, value: string, label: string): void {
  checkValue(nameScalar, key, `${label}'s key`);
  checkValue(text, value, `${label}['${key}']`);
  const item = element.children(name).find((child) => child.get("name") === key);
  if (!value) item?.remove();
  else (item ?? element.append(new XmlElement(name, { name: key }))).set("value", value);
}
