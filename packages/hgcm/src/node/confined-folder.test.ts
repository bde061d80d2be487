import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { ConfinedFolder } from "./confined-folder.js";
import { bestHold, holdByDescriptor, holdByName } from "./places.js";

const ALL = { reads: true, writes: true, appends: false };

function start(hold) {
  const [share, outside] = [temporaryDirectory(), temporaryDirectory()];
  fs.mkdirSync(join(share, "dir"));
  fs.writeFileSync(join(share, "dir/file"), "inside");
  fs.writeFileSync(join(outside, "file"), "outside");
  const folder = new ConfinedFolder(share, hold);
  const facts = () => [outside, join(outside, "file")].map((path) => fs.statSync(path, { bigint: true }));
  const before = facts();
  onTestFinished(() => folder.close());
  return { share, outside, folder, expectOutsideUntouched: () => expect(facts()).toEqual(before) };
}

const operations = {
  stat: (folder, path) => Number(folder.stat(path).size),
  list: (folder, path) => folder.list(path.slice(0, -1)).map(({ facts }) => Number(facts.size))[0],
  write(folder, path) {
    const file = folder.open(path, ALL);
    file.write(Uint8Array.of(1), 0);
    file.close();
  },
  create: (folder, path) => folder.open([...path.slice(0, -1), "new"], ALL, 0o644).close(),
  makeFolder: (folder, path) => folder.makeFolder([...path.slice(0, -1), "new"], 0o755),
  makeLink: (folder, path) => folder.makeLink([...path.slice(0, -1), "new"], "x"),
  change: (folder, path) => folder.change(path, { mode: 0o777, mtimeNs: 1000n }),
  remove: (folder, path) => folder.remove(path, "file"),
  rename: (folder, path) => folder.rename(path, ["taken"]),
};

describe.each([...new Set([bestHold(), holdByName])].map((hold) => [hold.name, hold]))("with %s", (_, hold) => {
  test.each(Object.keys(operations))("%s goes through no link and no ..", (name) => {
    const { share, outside, folder, expectOutsideUntouched } = start(hold);
    fs.symlinkSync(outside, join(share, "link"));
    expect(() => operations[name](folder, ["link", "file"])).toThrow("ENOTDIR");
    expect(() => operations[name](folder, ["..", "file"])).toThrow("EINVAL");
    expectOutsideUntouched();
  });

  test("a link at the end of a path is never followed", () => {
    const { outside, folder, expectOutsideUntouched } = start(hold);
    folder.makeLink(["link"], join(outside, "file"));
    folder.makeLink(["dangling"], join(outside, "new"));
    expect(() => folder.open(["link"], ALL)).toThrow("ELOOP");
    expect(() => folder.open(["dangling"], ALL, 0o644)).toThrow("EEXIST");
    operations.change(folder, ["link"]);
    expect([folder.stat(["link"]).mtimeNs, folder.readLink(["link"])]).toEqual([1000n, join(outside, "file")]);
    folder.rename(["dir", "file"], ["link"]);
    expectOutsideUntouched();
  });

  test("a pipe is not opened", () => {
    const { share, folder } = start(hold);
    execFileSync("mkfifo", [join(share, "pipe")]);
    expect(() => folder.open(["pipe"], { ...ALL, writes: false })).toThrow("EACCES");
  });
});

describe.skipIf(bestHold() !== holdByDescriptor)(
  "when another process swaps a name for a link just after its check",
  () => {
    describe.each(["dir", "dir/file"])("%s", (swapped) => {
      test.each(Object.keys(operations))("%s stays inside", (name) => {
        const { share, outside, folder, expectOutsideUntouched } = start((path) => {
          const place = holdByDescriptor(path);
          if (path.toString().endsWith(`/${swapped.split("/").at(-1)}`)) swap();
          return place;
        });
        const swap = () => {
          fs.renameSync(join(share, swapped), join(share, "aside"));
          fs.symlinkSync(join(outside, swapped.slice("dir".length)), join(share, swapped));
        };
        expect(operations[name](folder, ["dir", "file"])).not.toBe("outside".length);
        expectOutsideUntouched();
      });
    });
  },
);
