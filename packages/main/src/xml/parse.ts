import * as library from "@rgrove/parse-xml";
import { fail } from "../errors.js";
import { XmlElement, type XmlNode } from "./element.js";

export const MAX_XML_BYTES = 32 * 2 ** 20;
/** Each snapshot in a line of them takes two levels, and VirtualBox allows 250. */
const MAX_DEPTH = 600;
const TOO_DEEP = `Its elements are nested more than ${MAX_DEPTH} deep.`;

/** Reads UTF-8 or UTF-16. A document type is refused, so no entity is ever expanded and no other file read. */
export function parseXml(source: Uint8Array | string): XmlElement {
  if (source.length > MAX_XML_BYTES) refuse("It is larger than the limit of 32 MiB.");
  const text = typeof source === "string" ? source : decode(source);
  const { root, children } = parseDocument(text);
  if (children.some((node) => node instanceof library.XmlDocumentType)) refuseDocumentType();
  const element = convert(root!, 1);
  element.prolog = children.filter((node) => node instanceof library.XmlComment).map(({ content }) => content);
  return element;
}

function decode(bytes: Uint8Array): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe || bytes[0] === 0) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    const declaration = String.fromCharCode(...bytes.subarray(0, 100));
    if (/encoding=.(iso-8859-1|windows-1252)['"]/i.test(declaration)) return new TextDecoder("latin1").decode(bytes);
    return refuse("It is neither UTF-8 nor UTF-16.");
  }
}

function parseDocument(text: string): library.XmlDocument {
  try {
    return library.parseXml(text, { preserveComments: true, preserveDocumentType: true });
  } catch (error) {
    if (text.includes("<!DOCTYPE")) refuseDocumentType();
    return refuse(error instanceof RangeError ? TOO_DEEP : `${(error as Error).message.split("\n")[0].slice(0, 300)}.`);
  }
}

function convert({ name, attributes, children }: library.XmlElement, depth: number): XmlElement {
  if (depth > MAX_DEPTH) refuse(TOO_DEEP);
  const isIndented = children.some((node) => !(node instanceof library.XmlText));
  const content: XmlNode[] = [];
  for (const node of children) {
    if (node instanceof library.XmlElement) content.push(convert(node, depth + 1));
    else if (node instanceof library.XmlComment) content.push({ comment: node.content });
    else if (node instanceof library.XmlText && !(isIndented && node.text.trim() === ""))
      content.push({ text: node.text });
  }
  return XmlElement.of(name, attributes, content);
}

function refuseDocumentType(): never {
  refuse("It has a document type declaration, whose entities are never expanded.");
}

function refuse(reason: string): never {
  fail("VBOX_E_XML_ERROR", reason);
}
