// The judge is VirtualBox 7.0's own WSDL, which npm's virtualbox-soap ships.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repositoryRoot } from "../../../../test/support/index.js";
import { INTERFACES, OPERATIONS } from "../table/index.js";
import { describeService } from "./wsdl.js";

function schemaOf(wsdl) {
  const fieldsIn = (xml) =>
    [...xml.matchAll(/<xsd:element name="(\w+)"([^>]*)\/>/g)].map(
      ([, name, rest]) => `${name}: ${/type="(\S+)"/.exec(rest)[1]}${rest.includes("unbounded") ? "[]" : ""}`,
    );
  const all = (pattern, read) => new Map([...wsdl.matchAll(pattern)].map(([, name, xml]) => [name, read(xml)]));
  return {
    messages: all(/<xsd:element name="(\w+)">(.*?)<\/xsd:complexType>/gs, fieldsIn),
    structures: all(/<xsd:complexType name="(\w+)">(.*?)<\/xsd:complexType>/gs, fieldsIn),
    enumerations: all(/<xsd:simpleType name="(\w+)">(.*?)<\/xsd:simpleType>/gs, (xml) => xml.match(/value="\w+"/g)),
  };
}

const ours = schemaOf(describeService("http://localhost/"));
const theirs = schemaOf(
  readFileSync(createRequire(import.meta.url).resolve("virtualbox-soap/sdk-files/vboxweb.wsdl"), "utf8"),
);

test("each message has VirtualBox's fields, with their types and in their order", () => {
  expect(ours.messages.size).toBe(2 * OPERATIONS.size + 2);
  // A listener may name events that never come.
  ours.messages.get("IEventSource_registerListener")[2] = "interesting: vbox:VBoxEventType[]";
  const expected = [...ours.messages.keys()].map((name) => [name, theirs.messages.get(name)]);
  expect(Object.fromEntries(ours.messages)).toEqual(Object.fromEntries(expected));
});

test("each enumeration and structure is a part of VirtualBox's, but for our own sound card", () => {
  const unknown = ["enumerations", "structures"].flatMap((kind) =>
    [...ours[kind]].flatMap(([name, members]) => members.filter((member) => !theirs[kind].get(name).includes(member))),
  );
  expect(unknown).toEqual(['value="VirtioSound"']);
});

test("the manual names each interface that is served", () => {
  const manual = readFileSync(join(repositoryRoot, "docs/web-service.md"), "utf8");
  const isListed = (name) => name === "IUnknown" || /.Event$/.test(name) || manual.includes(`\`${name}\``);
  expect([...INTERFACES.keys()].filter((name) => !isListed(name))).toEqual([]);
});
