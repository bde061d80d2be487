import fc from "fast-check";
import { expect, test } from "vitest";
import { isXmlText, parseXml, writeXml, XmlElement } from "./index.js";

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(..."<&>\"' \t\r\n]"), fc.string({ unit: "binary", maxLength: 1 })),
});

test("any text survives as an attribute and as content, or is refused", () => {
  fc.assert(
    fc.property(text, (value) => {
      const root = new XmlElement("a");
      const fill = () => (root.set("b", value).ensure("c").text = value);
      if (!isXmlText(value)) return void expect(fill).toThrow("cannot hold");
      fill();
      const copy = parseXml(Buffer.from(writeXml(root)));
      expect([copy.get("b"), copy.find("c")!.text]).toEqual([value, value]);
    }),
    { seed: 1 },
  );
});

test("damaged documents are read or refused, and nothing else", () => {
  const sound = Buffer.from('<?xml version="1.0"?><!--c--><a b="&lt;1"><c>x&#10;<![CDATA[y]]></c><d/></a>');
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { maxLength: 3 }), (edits) => {
      const bytes = Buffer.from(sound);
      for (const [place, byte] of edits) bytes[place] = byte;
      let written;
      try {
        written = writeXml(parseXml(bytes));
      } catch (error) {
        return void expect(error).toMatchObject({ code: "VBOX_E_XML_ERROR" });
      }
      expect(writeXml(parseXml(written))).toBe(written);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ["an internal entity", '<!DOCTYPE a [<!ENTITY x "y">]><a>&x;</a>', "document type"],
  ["an external entity", '<!DOCTYPE a [<!ENTITY x SYSTEM "secret.txt">]><a b="&x;"/>', "document type"],
  ["a bare document type", "<!DOCTYPE a><a/>", "document type"],
  ["deep nesting", "<a>".repeat(700) + "</a>".repeat(700), "nested"],
  ["nesting past the stack", "<a>".repeat(100_000), "nested"],
  ["a huge document", " ".repeat(33 * 2 ** 20), "32 MiB"],
])("%s is refused", (_name, source, reason) => {
  expect(() => parseXml(source)).toThrow(reason);
});

test("a byte order mark, UTF-16 and CRLF read like a clean file", () => {
  const source = '\ufeff<?xml version="1.0"?>\r\n<a b="é仮">\r\n  <c>x\r\ny</c>\r\n</a>\r\n';
  for (const bytes of [Buffer.from(source), Buffer.from(source, "utf16le"), Buffer.from(source, "utf16le").swap16()]) {
    expect(writeXml(parseXml(bytes))).toBe('<?xml version="1.0"?>\n<a b="é仮">\n  <c>x\ny</c>\n</a>\n');
  }
});
