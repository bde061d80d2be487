import { parseXml, XmlDocumentType, XmlElement, type XmlDocument } from "@rgrove/parse-xml";
import { BadRequest } from "../errors.js";

/* SOAP 1.1, document/literal. */

export const NAMESPACE = "http://www.virtualbox.org/";
const ENVELOPE_NAMESPACE = "http://schemas.xmlsoap.org/soap/envelope/";

export interface Request {
  /** `IMachine_getName`. */
  readonly operation: string;
  /** The texts of the arguments by name, in their order. */
  readonly values: ReadonlyMap<string, readonly string[]>;
}

const localName = ({ name }: XmlElement): string => name.slice(name.indexOf(":") + 1);
const elementsIn = (element?: XmlElement | null): XmlElement[] =>
  element?.children.filter((node) => node instanceof XmlElement) ?? [];

export function parseRequest(body: Uint8Array): Request {
  const { root } = parseDocument(decode(body));
  const isEnvelope = root && localName(root) === "Envelope";
  const [call] = elementsIn(isEnvelope ? elementsIn(root).find((element) => localName(element) === "Body") : null);
  if (!call) throw new BadRequest("The request is not a SOAP envelope with an operation in its body.");
  const values = new Map<string, string[]>();
  for (const argument of elementsIn(call)) {
    const name = localName(argument);
    if (elementsIn(argument).length > 0)
      throw new BadRequest(`The argument ${name} holds elements, where text belongs.`);
    if (!values.has(name)) values.set(name, []);
    values.get(name)!.push(argument.text);
  }
  return { operation: localName(call), values };
}

function decode(bytes: Uint8Array): string {
  const encoding =
    bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new BadRequest("The request is neither UTF-8 nor UTF-16.");
  }
}

/** SOAP 1.1 §3 forbids a document type, so no entity is ever expanded. */
function parseDocument(text: string): XmlDocument {
  let document: XmlDocument | undefined;
  try {
    document = parseXml(text, { preserveDocumentType: true });
  } catch (error) {
    const reason =
      error instanceof RangeError ? "it is nested too deeply" : (error as Error).message.split("\n")[0].slice(0, 200);
    if (!text.includes("<!DOCTYPE")) throw new BadRequest(`The request is not XML: ${reason}.`);
  }
  if (document && !document.children.some((node) => node instanceof XmlDocumentType)) return document;
  throw new BadRequest("The request has a document type declaration, which SOAP forbids.");
}

const ESCAPES: Record<string, string> = { "<": "&lt;", ">": "&gt;", "&": "&amp;", '"': "&quot;", "\r": "&#13;" };

/** A character that XML 1.0 cannot hold becomes U+FFFD. */
export function escapeXml(text: string): string {
  return text.replace(
    /[<>&"\r]|[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu,
    (found) => ESCAPES[found] ?? "\ufffd",
  );
}

export function element(name: string, xml: string): string {
  return `<${name}>${xml}</${name}>`;
}

export function envelope(xml: string): string {
  const namespaces = `xmlns:SOAP-ENV="${ENVELOPE_NAMESPACE}" xmlns:vbox="${NAMESPACE}"`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n<SOAP-ENV:Envelope ${namespaces}>${element("SOAP-ENV:Body", xml)}</SOAP-ENV:Envelope>\n`;
}

export function faultEnvelope(message: string, detailXml?: string): string {
  const fields = element("faultcode", "SOAP-ENV:Client") + element("faultstring", escapeXml(message));
  return envelope(element("SOAP-ENV:Fault", fields + (detailXml ? element("detail", detailXml) : "")));
}
