import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { parsePolicy, readPolicy } from "./policy.js";

const POLICY = `# Comment
default_policy = deny
exception_list = carol, dave
bob = {
  allow = true # Another
  startup_delay = 10
}
dave={allow=false}`;

test.each([
  ["UTF-8", Buffer.from(POLICY)],
  ["a BOM, CRLF and capitals", Buffer.from(`\ufeff${POLICY.replaceAll("\n", "\r\n").replace("true", "TRUE")}`)],
  ["UTF-16LE", Buffer.from(`\ufeff${POLICY}`, "utf16le")],
  ["UTF-16BE", Buffer.from(POLICY, "utf16le").swap16()],
])("a policy reads the same with %s", (_, bytes) => {
  const path = join(temporaryDirectory(), "autostart.cfg");
  writeFileSync(path, bytes);
  const policy = readPolicy(path);
  expect(policy("bob")).toEqual({ allow: true, startupDelaySeconds: 10 });
  expect(["carol", "dave", "eve", "constructor"].map((user) => policy(user).allow)).toEqual([
    true,
    false,
    false,
    false,
  ]);
});

test("a user without allow has the default", () => {
  const policy = parsePolicy("default_policy=allow exception_list=eve bob={startup_delay=3}", "p");
  expect([policy("bob"), policy("eve").allow]).toEqual([{ allow: true, startupDelaySeconds: 3 }, false]);
});

test.each([
  ["\ndefault_policy = maybe", 'line 2: default_policy must be allow or deny, not "maybe"'],
  ["bob = { alow = true }", '"alow" is unknown'],
  ["bob = { startup_delay = -1 }", "startup_delay must be"],
  ["bob = { allow = true", "The file ends"],
  ["bob = {} bob = {}", "listed twice"],
])("%j is refused", (text, reason) => expect(() => parsePolicy(text, "p")).toThrow(reason));

test("a damaged policy is read, or refused with its line", () => {
  const place = fc.nat(POLICY.length);
  const property = fc.property(place, place, fc.string({ maxLength: 4 }), (start, end, junk) => {
    try {
      parsePolicy(POLICY.slice(0, start) + junk + POLICY.slice(end), "p");
    } catch (error) {
      expect(error.message).toMatch(/^"p", line \d+: /);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
