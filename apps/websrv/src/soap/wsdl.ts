import { INTERFACES, OPERATIONS, SESSION_MANAGER } from "../table/index.js";
import { parseFields, type Field, type Operation } from "../table/notation.js";
import { ENUMERATIONS, STRUCTURES } from "../table/types.js";
import { escapeXml, NAMESPACE } from "./envelope.js";

const FAULTS = {
  InvalidObjectFault: parseFields("badObjectID: string"),
  RuntimeFault: parseFields("resultCode: int, returnval: string"),
};

/** References and bytes are strings, as in VirtualBox's own WSDL. */
function schemaType(type: string): string {
  if (ENUMERATIONS.has(type) || STRUCTURES.has(type)) return `vbox:${type}`;
  return INTERFACES.has(type) || type === "bytes" ? "xsd:string" : `xsd:${type}`;
}

function sequence(fields: readonly Field[]): string {
  const occurs = ' minOccurs="0" maxOccurs="unbounded"';
  const elements = fields.map(
    ({ name, type, isList }) => `<xsd:element name="${name}"${isList ? occurs : ""} type="${schemaType(type)}"/>`,
  );
  return `<xsd:sequence>${elements.join("")}</xsd:sequence>`;
}

function messagesOf({ name, interfaceName, inputs, outputs }: Operation): [string, readonly Field[]][] {
  const target = parseFields(interfaceName === SESSION_MANAGER ? "" : "_this: string");
  return [
    [name, [...target, ...inputs]],
    [`${name}Response`, outputs],
  ];
}

/** WSDL 1.1 for all that is served, with the names of service, port and binding that VirtualBox's clients look for. */
export function describeService(location: string): string {
  const operations = [...OPERATIONS.values()];
  const messages = [...Object.entries(FAULTS), ...operations.flatMap(messagesOf)];
  const faults = (describe: (name: string) => string): string => Object.keys(FAULTS).map(describe).join("");
  const literal = '<soap:body use="literal"/>';
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<definitions name="VirtualBox" targetNamespace="${NAMESPACE}" xmlns:vbox="${NAMESPACE}"`,
    ' xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"',
    ' xmlns:xsd="http://www.w3.org/2001/XMLSchema">',
    `<types><xsd:schema targetNamespace="${NAMESPACE}">`,
    ...[...ENUMERATIONS].map(([name, values]) => {
      const allowed = values.map((value) => `<xsd:enumeration value="${value}"/>`).join("");
      return `<xsd:simpleType name="${name}"><xsd:restriction base="xsd:string">${allowed}</xsd:restriction></xsd:simpleType>`;
    }),
    ...[...STRUCTURES].map(([name, fields]) => `<xsd:complexType name="${name}">${sequence(fields)}</xsd:complexType>`),
    ...messages.map(
      ([name, fields]) =>
        `<xsd:element name="${name}"><xsd:complexType>${sequence(fields)}</xsd:complexType></xsd:element>`,
    ),
    "</xsd:schema></types>",
    ...messages.map(
      ([name]) => `<message name="${name}Msg"><part name="parameters" element="vbox:${name}"/></message>`,
    ),
    '<portType name="vboxPortType">',
    ...operations.map(
      ({ name }) =>
        `<operation name="${name}"><input message="vbox:${name}Msg"/><output message="vbox:${name}ResponseMsg"/>` +
        `${faults((fault) => `<fault name="${fault}" message="vbox:${fault}Msg"/>`)}</operation>`,
    ),
    "</portType>",
    '<binding name="vboxBinding" type="vbox:vboxPortType">',
    '<soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>',
    ...operations.map(
      ({ name }) =>
        `<operation name="${name}"><soap:operation soapAction="" style="document"/><input>${literal}</input><output>${literal}</output>` +
        `${faults((fault) => `<fault name="${fault}"><soap:fault name="${fault}" use="literal"/></fault>`)}</operation>`,
    ),
    "</binding>",
    '<service name="vboxService"><port name="vboxServicePort" binding="vbox:vboxBinding">',
    `<soap:address location="${escapeXml(location)}"/></port></service>`,
    "</definitions>\n",
  ].join("\n");
}
