import { execFileSync } from "node:child_process";
import { lstatSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../test/support/index.js";
import { appendToInitrd } from "./index.js";

test.skipIf(!hasTools({ cpio: "cpio" }))("GNU cpio unpacks files, links and their parents", () => {
  const name = fc.stringMatching(/^[a-zé ]{1,9}$/);
  const property = fc.property(name, name, fc.uint8Array(), fc.nat(9), (folder, file, contents, prefixLength) => {
    const initrd = appendToInitrd(new Uint8Array(prefixLength).fill(7), [
      { path: `/${folder}/${file}`, contents, mode: 0o750 },
      { path: `${folder}/1/link`, linkTarget: `../${file}` },
      { path: "/2", directory: true, mode: 0o1777 },
    ]);
    const cwd = temporaryDirectory();
    execFileSync("cpio", ["-i", "--quiet"], { cwd, input: initrd.subarray(Math.ceil(prefixLength / 4) * 4) });

    expect([...initrd.subarray(0, prefixLength)]).toEqual(Array(prefixLength).fill(7));
    expect(new Uint8Array(readFileSync(join(cwd, folder, file)))).toEqual(contents);
    expect(lstatSync(join(cwd, folder, file)).mode).toBe(0o100750);
    expect(readlinkSync(join(cwd, folder, "1/link"))).toBe(`../${file}`);
    expect(lstatSync(join(cwd, "2")).mode).toBe(0o41777);
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test.each(["", "/", "a/../b", "a\0b", "TRAILER!!!", "x".repeat(4096)])("bad path %# is refused", (path) => {
  expect(() => appendToInitrd(new Uint8Array(), [{ path, contents: "" }])).toThrow("cannot be a path in an initrd");
});
