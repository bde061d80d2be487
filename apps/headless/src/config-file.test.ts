import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { temporaryDirectory } from "../../../test/support/index.js";
import { readSettings } from "./command-line.js";
import { UsageError } from "./errors.js";
import { flagGroups } from "./flags/index.js";

const directory = temporaryDirectory();

function read(contents, ...args) {
  writeFileSync(join(directory, "vm.json"), contents);
  return readSettings(["--config", join(directory, "vm.json"), ...args], flagGroups);
}

const text = '{\r\n"Kernel": "é", "memory": "64", "Debug-Exit": true, "clock": "Virtual", "serial": "file:log"}\r\n';

test.each([
  ["UTF-8", Buffer.from(text)],
  ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
  ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16 big-endian without a mark", Buffer.from(text, "utf16le").swap16()],
])("reads %s, with paths relative to the file", async (_, bytes) => {
  const [kernel, log] = [join(directory, "é"), join(directory, "log")];
  expect(await read(bytes)).toEqual({ kernel, memory: 64, debugExit: true, clock: "virtual", serial: `file:${log}` });
});

test("flags override the file", async () => {
  const settings = await read(
    '{"memory": 64, "cpus": 2, "modules": ["a"]}',
    "--memory=32",
    "--no-reboot",
    "--module",
    "b",
    "--module",
    "c",
  );
  expect(settings).toEqual({ memory: 32, cpus: 2, reboot: false, modules: ["b", "c"] });
});

test.each([
  ["{", /is not valid JSON/],
  ["[]", /must hold a JSON object/],
  ['{"ram": 1}', /unknown setting "ram"/],
  ['{"debugExit": "yes"}', /"debugExit" must be true or false, not "yes"/],
  ['{"memory": 1, "Memory": 2}', /twice/],
  [Buffer.from('{"kernel": "é"}', "latin1"), /neither UTF-8 nor UTF-16/],
])("refuses %s", async (contents, message) => {
  await expect(read(contents)).rejects.toThrow(message);
});

test("a damaged file is read or refused, and never crashes", async () => {
  const damaged = fc
    .tuple(fc.nat(text.length), fc.nat(255))
    .map(([at, byte]) => Buffer.from(text).fill(byte, at, at + 1));
  const object = fc.dictionary(fc.constantFrom("kernel", "modules", "memory", "reboot", "__proto__"), fc.jsonValue());
  await fc.assert(
    fc.asyncProperty(fc.oneof(damaged, object.map(JSON.stringify)), (contents) =>
      read(contents).then(Boolean, (error) => error instanceof UsageError),
    ),
    { seed: 1 },
  );
});
