import { describe, expect, test } from "vitest";
import { assertInC, constantsOf, hasXenHeaders } from "../test-support.js";
import * as constants from "./constants.js";
import * as structures from "./structures.js";

const HEADERS = [
  ...["errno", "version", "features", "memory", "grant_table", "sched", "vcpu", "event_channel"],
  ...["hvm/hvm_op", "hvm/params", "arch-x86/cpuid", "io/xs_wire"],
].map((name) => `xen/${name}.h`);
const PREFIXES = { ERRNO: "XEN_", HYPERCALL: "__HYPERVISOR_", CALLBACK_TYPE: "HVM_PARAM_CALLBACK_TYPE_" };

describe.skipIf(!hasXenHeaders())("the C compiler agrees, for Xen's headers, on", () => {
  test("every constant", () => {
    const { HOST_DOMAIN, GUEST_DOMAIN, XEN_VERSION, ...named } = constants;
    const facts = Object.entries(named).flatMap(([name, value]) =>
      typeof value === "number" ? [[name, value]] : constantsOf(PREFIXES[name] ?? `${name}_`, value),
    );
    expect(() => assertInC(HEADERS, facts)).not.toThrow();
    expect(() => assertInC(HEADERS, [["XS_READ", 3]])).toThrow(/static assertion failed/);
  });

  test.each([32, 64])("every structure of a %i-bit guest", (width) => {
    const facts = Object.entries(structures).flatMap(([name, { [width]: layout }]) => [
      ...(name === "shared_info" ? [] : [[`sizeof(struct ${name})`, layout.size]]),
      ...Object.entries(layout.offsets).map(([member, offset]) => [`offsetof(struct ${name}, ${member})`, offset]),
    ]);
    expect(() => assertInC(HEADERS, facts, [`-m${width}`])).not.toThrow();
  });
});
