import { ACCESS, BreakpointManager } from "@vm/dbgf";
import { expect, test } from "vitest";
import { KvmDebugTarget } from "./debug-target.js";

function debugged(debugRegistersWork = true) {
  const ignore = () => undefined;
  const translator = {
    setListener: ignore,
    pageChanged: ignore,
    watchDevices: ignore,
    collectHits: ignore,
    translate: ignore,
  };
  const target = new KvmDebugTarget({
    target: translator,
    updateTwin: ignore,
    debugRegistersWork: () => debugRegistersWork,
  });
  const manager = new BreakpointManager(target);
  return { manager, target, breakAt: (address: bigint) => manager.set({ kind: "execution", address }) };
}

test("four addresses go to the debug registers, and a fifth to the translator until one is cleared", () => {
  const { manager, target, breakAt } = debugged();
  const addresses = [0x1000n, 0x1fffn, 0x7c00n, 0xffff_ffff_ffff_ffffn];
  expect(target.hardwareBreakpoints()).toEqual([]);
  [...addresses, 0x1000n].forEach(breakAt);
  expect(target.hardwareBreakpoints()).toEqual(addresses);
  const fifth = breakAt(0x1001n);
  expect(target.hardwareBreakpoints()).toBeUndefined();
  manager.disable(fifth);
  expect(target.hardwareBreakpoints()).toEqual(addresses);
});

test.each(["data", "port", "mmio"] as const)("a %s breakpoint needs the translator while it is set", (kind) => {
  const { manager, target } = debugged();
  const handle = manager.set({ kind, address: 0x80n, size: 1, access: ACCESS.ANY });
  expect(target.hardwareBreakpoints()).toBeUndefined();
  manager.clear(handle);
  expect(target.hardwareBreakpoints()).toEqual([]);
});

test("a hit on a page that is not present leaves its breakpoint to the translator", () => {
  const { target, breakAt } = debugged();
  breakAt(0x1000n);
  expect(target.hardwareBreakpoints()).toEqual([0x1000n]);
  target.noticeHit(0, 0x1000n);
  expect(target.hardwareBreakpoints()).toBeUndefined();
});

test("debug registers that never fire are not used", () => {
  const { target, breakAt } = debugged(false);
  breakAt(0x1000n);
  expect(target.hardwareBreakpoints()).toBeUndefined();
});
