import { fail } from "../errors.js";

export type XmlNode = XmlElement | { readonly text: string } | { readonly comment: string };

/** XML 1.0 §2.2: no escape can stand for these. */
const FORBIDDEN_CHARACTER = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/u;

export function isXmlText(text: string): boolean {
  return !FORBIDDEN_CHARACTER.test(text);
}

function checked(text: string): string {
  if (isXmlText(text)) return text;
  fail("E_INVALIDARG", `${JSON.stringify(text.slice(0, 80))} has a character that an XML file cannot hold.`);
}

/** An element that is edited in place, so that all which nobody touched is written back. Names keep their prefixes. */
export class XmlElement {
  readonly attributes = new Map<string, string>();
  parent: XmlElement | undefined;
  /** Of a root: the comments above it. */
  prolog: readonly string[] = [];
  /** Whether it, or anything in it, has changed since it was parsed. */
  isModified = false;
  private nodes: XmlNode[] = [];

  constructor(
    readonly name: string,
    attributes: Readonly<Record<string, string | undefined>> = {},
  ) {
    for (const [key, value] of Object.entries(attributes))
      if (value !== undefined) this.attributes.set(key, checked(value));
  }

  /** An element with all its content, which does not count as modified. */
  static of(name: string, attributes: Readonly<Record<string, string>>, content: XmlNode[]): XmlElement {
    const element = new XmlElement(name, attributes);
    element.nodes = content;
    for (const node of content) if (node instanceof XmlElement) node.parent = element;
    return element;
  }

  get content(): readonly XmlNode[] {
    return this.nodes;
  }

  get text(): string {
    return this.nodes.map((node) => (node instanceof XmlElement || !("text" in node) ? "" : node.text)).join("");
  }

  set text(text: string) {
    this.nodes = [{ text: checked(text) }];
    this.touch();
  }

  get(attribute: string): string | undefined {
    return this.attributes.get(attribute);
  }

  /** `undefined` removes the attribute. */
  set(attribute: string, value: string | undefined): this {
    if (value === this.get(attribute)) return this;
    if (value === undefined) this.attributes.delete(attribute);
    else this.attributes.set(attribute, checked(value));
    this.touch();
    return this;
  }

  children(name?: string): XmlElement[] {
    return this.nodes.filter((node): node is XmlElement => node instanceof XmlElement && (!name || node.name === name));
  }

  /** The first element at a path such as `Hardware/CPU`. */
  find(path: string): XmlElement | undefined {
    return path.split("/").reduce<XmlElement | undefined>((element, name) => element?.children(name)[0], this);
  }

  /** The same, made if it is missing. */
  ensure(path: string): XmlElement {
    return path.split("/").reduce<XmlElement>((at, name) => at.find(name) ?? at.append(new XmlElement(name)), this);
  }

  /** Takes the child from wherever it was. @returns The child. */
  append(child: XmlElement, before?: XmlElement): XmlElement {
    child.remove();
    this.nodes.splice(before ? this.nodes.indexOf(before) : this.nodes.length, 0, child);
    child.parent = this;
    this.touch();
    return child;
  }

  remove(): void {
    const { parent } = this;
    if (!parent) return;
    parent.nodes = parent.nodes.filter((node) => node !== this);
    parent.touch();
    this.parent = undefined;
  }

  clone(): XmlElement {
    const content = this.nodes.map((node) => (node instanceof XmlElement ? node.clone() : node));
    const copy = XmlElement.of(this.name, Object.fromEntries(this.attributes), content);
    copy.prolog = this.prolog;
    return copy;
  }

  private touch(): void {
    this.isModified = true;
    this.parent?.touch();
  }
}
