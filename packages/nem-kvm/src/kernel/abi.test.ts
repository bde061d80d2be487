import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasTools, temporaryDirectory } from "../../../../test/support/index.js";
import { LINUX, SIGEVENT, SYS } from "../node/linux-abi.js";
import { CAP, ERRNO, EXIT, IOCTL, KVM, STRUCT } from "./abi.js";

const HEADERS = [
  "errno.h",
  "fcntl.h",
  "linux/kvm.h",
  "signal.h",
  "stddef.h",
  "stdio.h",
  "sys/mman.h",
  "sys/syscall.h",
  "time.h",
];
const isHost = process.platform === "linux" && process.arch === "x64";

const prefixed = (prefix: string, table: object) =>
  Object.entries(table).map(([name, value]) => [prefix + name, value]);

test.skipIf(!isHost || !hasTools({ gcc: "gcc", "/usr/include/linux/kvm.h": "linux-libc-dev" }))(
  "every number, size and offset is what a C compiler makes of the kernel's headers",
  () => {
    const layouts = Object.entries({ ...STRUCT, sigevent: SIGEVENT }).flatMap(([struct, fields]) =>
      Object.entries(fields).map(([field, value]) => [
        field === "sizeof" ? `sizeof(struct ${struct})` : `offsetof(struct ${struct}, ${field})`,
        value,
      ]),
    );
    const ours = [
      ...layouts,
      ...prefixed("", { ...IOCTL, ...ERRNO, ...LINUX }),
      ...prefixed("KVM_CAP_", CAP),
      ...prefixed("KVM_EXIT_", EXIT),
      ...prefixed("KVM_", KVM),
      ...prefixed("SYS_", SYS),
    ];
    const cwd = temporaryDirectory();
    const prints = ours.map(([expression]) => `printf("${expression} %lu\\n", (unsigned long) (${expression}));`);
    const includes = HEADERS.map((header) => `#include <${header}>`);
    writeFileSync(join(cwd, "abi.c"), [...includes, "int main(void) {", ...prints, "}"].join("\n"));
    execFileSync("gcc", ["-o", "abi", "abi.c"], { cwd });
    const theirs = execFileSync(join(cwd, "abi"), { encoding: "utf8" });
    expect(ours.map((pair) => pair.join(" "))).toEqual(theirs.trimEnd().split("\n"));
  },
);
