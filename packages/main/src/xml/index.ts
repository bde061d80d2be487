export { isXmlText, XmlElement } from "./element.js";
export { MAX_XML_BYTES, parseXml } from "./parse.js";
export { writeXml } from "./write.js";
