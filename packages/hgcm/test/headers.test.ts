import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasTools, runProcess, temporaryDirectory } from "../../../test/support/index.js";
import { RequestType } from "../src/device/protocol.js";
import { parameterOffset, ParameterType } from "../src/hgcm/call-layout.js";
import { HgcmStatus } from "../src/index.js";

const NOT_IN_LINUX = /^(VINF_BUFFER_OVERFLOW|VWRN_NOT_FOUND|VERR_HGCM_)/;
const named = (prefix, values) => Object.entries(values).map(([name, value]) => [prefix + name, value]);

test.skipIf(!hasTools({ gcc: "gcc", "/usr/include/linux/vboxguest.h": "linux-libc-dev" }))(
  "our constants are those of Linux's headers",
  async () => {
    const facts = [
      ...named("VMMDEVREQ_", RequestType),
      ...named("VMMDEV_HGCM_PARM_TYPE_", ParameterType),
      ...named("", HgcmStatus).filter(([name]) => !NOT_IN_LINUX.test(name)),
      ...[32, 64].map((bits) => [
        `sizeof(struct vmmdev_hgcm_function_parameter${bits})`,
        parameterOffset(1, bits === 64) - parameterOffset(0, bits === 64),
      ]),
    ];
    const source = join(temporaryDirectory(), "facts.c");
    const assertions = facts.map(([name, value]) => `_Static_assert(${name} == ${value}, "${name}");`);
    writeFileSync(source, ["#include <linux/vboxguest.h>", ...assertions, ""].join("\n"));
    expect(await runProcess("gcc", ["-fsyntax-only", source])).toMatchObject({ stderr: "", status: 0 });
  },
);
