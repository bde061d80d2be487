import { expect, test } from "vitest";
import { ACCESS, BreakpointManager } from "../index.js";
import { code, ScriptedTarget } from "../test-support.js";

function setUp() {
  const target = new ScriptedTarget();
  const halts = [];
  return { target, halts, manager: new BreakpointManager(target, { onHalt: (hit) => halts.push(hit) }) };
}

const refusal = (code: string, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });
const range = (kind, address, size, access: number = ACCESS.ANY) => ({ kind, address, size, access });

test.each([
  [code(-1n), {}, "DBGF_BAD_ADDRESS", /not -1/],
  [code(1n << 64n), {}, "DBGF_BAD_ADDRESS", /0x10000000000000000/],
  [code(4096), {}, "DBGF_BAD_ADDRESS", /bigint, not the number 4096/],
  [range("port", 0x1_0000n, 1), {}, "DBGF_BAD_ADDRESS", /0xffff,/],
  [range("port", 0xffffn, 2), {}, "DBGF_BAD_RANGE", /past the last port/],
  [range("data", 2n ** 64n - 1n, 2), {}, "DBGF_BAD_RANGE", /past the last linear address/],
  [range("data", 0n, 2 ** 30 + 1), {}, "DBGF_BAD_RANGE", /from 1 to 1073741824/],
  [range("mmio", 0n, 0), {}, "DBGF_BAD_RANGE", /not 0/],
  [range("mmio", 0n, 1, 0), {}, "DBGF_BAD_ARGUMENT", /mask/],
  [range("data", 0n, 1, 0x21), {}, "DBGF_BAD_ARGUMENT", /mask/],
  [range("port", 0n, 1, ACCESS.READ_QWORD), {}, "DBGF_BAD_ARGUMENT", /mask/],
  [range("int3", 0n, 1), {}, "DBGF_BAD_ARGUMENT", /"kind".*not int3/],
  [{ kind: "register", condition: "execute", address: 0n, size: 2 }, {}, "DBGF_BAD_ARGUMENT", /must be 1, not 2/],
  [{ kind: "register", condition: "write", address: 0n, size: 3 }, {}, "DBGF_BAD_ARGUMENT", /not 3/],
  [code(0n), { triggerAt: 3, disableAt: 2 }, "DBGF_BAD_ARGUMENT", /before it triggers/],
  [code(0n), { triggerAt: NaN }, "DBGF_BAD_ARGUMENT", /NaN/],
  [code(0n), { when: "later" }, "DBGF_BAD_ARGUMENT", /later/],
  [code(0n), { userArgument: 1 }, "DBGF_BAD_ARGUMENT", /needs an owner/],
  [code(0n), { owner: 7 }, "DBGF_BAD_HANDLE", /owner/],
])("%o with %o is refused, and leaves the target alone", (location, options, errorCode, message) => {
  const { manager, target } = setUp();
  expect(() => manager.set(location, options)).toThrow(refusal(errorCode, message));
  expect([manager.size, target.listener]).toEqual([0, undefined]);
});

test("a handle stays stale when its slot is used again", () => {
  const { manager } = setUp();
  const old = manager.set(code(1n));
  manager.clear(old);
  const fresh = manager.set(code(1n));
  for (const handle of [old, fresh + 1, fresh + 0.5, 0, -1, NaN, undefined, String(fresh)]) {
    expect(() => manager.clear(handle)).toThrow(refusal("DBGF_BAD_HANDLE"));
  }
  expect(manager.get(fresh).enabled).toBe(true);
});

test("an owner cannot be destroyed while it has a breakpoint, even a disabled one, nor be used afterwards", () => {
  const { manager } = setUp();
  const owner = manager.createOwner(() => "continue");
  const handle = manager.set(code(1n), { owner, enabled: false });
  expect(() => manager.destroyOwner(owner)).toThrow(refusal("DBGF_OWNER_BUSY"));
  manager.clear(handle);
  manager.destroyOwner(owner);
  manager.createOwner(() => "halt");
  expect(() => manager.set(code(1n), { owner })).toThrow(refusal("DBGF_BAD_HANDLE"));
  expect(() => manager.destroyOwner(owner)).toThrow(refusal("DBGF_BAD_HANDLE"));
});

test("a callback may clear the breakpoints at its address, and those that it sets miss this hit", () => {
  const { manager, target, halts } = setUp();
  const owner = manager.createOwner(() => {
    for (const { handle } of [...manager.enumerate()]) manager.clear(handle);
    manager.set(code(5n));
    return "continue";
  });
  manager.set(code(5n), { owner, when: "both" });
  manager.set(code(5n));
  expect([target.execute(5n), target.execute(5n)]).toEqual([false, true]);
  expect(halts).toMatchObject([{ phase: "before", breakpoint: { hits: 1 } }]);
});

test("a callback that throws, or gives no answer, halts with the error", () => {
  const { manager, target, halts } = setUp();
  manager.set(code(1n), { owner: manager.createOwner(() => JSON.parse("{")) });
  manager.set(code(1n), { owner: manager.createOwner(() => undefined) });
  expect(target.execute(1n)).toBe(true);
  expect(halts.map(({ error }) => error.name)).toEqual(["SyntaxError", "DebugError"]);
});

test("hits before the trigger are left to the engine", () => {
  const { manager, target } = setUp();
  manager.set(code(1n), { triggerAt: Infinity });
  expect(target.listener!.silentHits(1n)).toBe(Infinity);
  manager.set(code(1n), { triggerAt: 1000 });
  expect(target.listener!.silentHits(1n)).toBe(999);
});
