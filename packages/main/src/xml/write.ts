import { XmlElement, type XmlNode } from "./element.js";

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** A whole document, indented as VirtualBox's are. */
export function writeXml(root: XmlElement): string {
  const comments = root.prolog.map((comment) => `<!--${comment}-->\n`).join("");
  return `<?xml version="1.0"?>\n${comments}${writeNode(root, "\n")}\n`;
}

/** @param newline - With the indentation, or empty among text, which white space would change. */
function writeNode(node: XmlNode, newline: string): string {
  if (!(node instanceof XmlElement)) return "text" in node ? escape(node.text, /[&<>\r]/g) : `<!--${node.comment}-->`;
  // A parser turns a literal tab or line break in an attribute into a space (XML 1.0 §3.3.3).
  const attributes = [...node.attributes].map(([name, value]) => ` ${name}="${escape(value, /[&<>"\t\n\r]/g)}"`);
  const start = `<${node.name}${attributes.join("")}`;
  if (node.content.length === 0) return `${start}/>`;
  const hasText = node.content.some((child) => !(child instanceof XmlElement) && "text" in child);
  const inner = hasText || !newline ? "" : `${newline}  `;
  const content = node.content.map((child) => inner + writeNode(child, inner)).join("");
  return `${start}>${content}${inner && newline}</${node.name}>`;
}

function escape(text: string, special: RegExp): string {
  return text.replace(special, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}
