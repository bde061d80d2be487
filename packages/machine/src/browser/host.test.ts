import { afterEach, expect, test, vi } from "vitest";
import { demoGuest } from "../../../guests/src/index.js";
import { createMachine } from "../index.js";
import { createBrowserHost } from "./index.js";

afterEach(() => vi.restoreAllMocks());

test("a machine boots a kernel that is named by its URL", async () => {
  const kernel = URL.createObjectURL(new Blob([demoGuest()]));
  const machine = await createMachine({ kernel, memory: 8, nic: "nat" }, createBrowserHost());
  void machine.serial.send(new TextEncoder().encode("exit\n"));
  expect(await machine.run()).toEqual({ reason: "power-off" });
});

test("a missing file is refused with the server's answer", async () => {
  vi.spyOn(globalThis, "fetch").mockResolvedValue(new Response("", { status: 404 }));
  await expect(createMachine({ kernel: "vmlinuz" }, createBrowserHost())).rejects.toThrow(
    'Cannot read the kernel "vmlinuz": the server answered 404.',
  );
});

test("calls without a delay come in order, with no timer, unless they are cancelled", async () => {
  const { schedule } = createBrowserHost();
  const timers = vi.spyOn(globalThis, "setTimeout");
  const calls: number[] = [];
  const cancels = [0, 1, 2].map((index) => schedule(() => calls.push(index), 0));
  cancels[1]();
  await new Promise<void>((resolve) => schedule(resolve, 0));
  expect(calls).toEqual([0, 2]);
  expect(timers).not.toHaveBeenCalled();
});

test("a fraction of a millisecond is waited for, and not spun through", async () => {
  const { schedule } = createBrowserHost();
  const timers = vi.spyOn(globalThis, "setTimeout");
  await new Promise<void>((resolve) => schedule(resolve, 0.2));
  expect(timers).toHaveBeenCalledWith(expect.any(Function), 1);
});

test("randomness fills more than a browser gives at once", () => {
  const bytes = new Uint8Array(70_000);
  createBrowserHost().fillRandom(bytes);
  expect(new Set(bytes.subarray(-4000)).size).toBeGreaterThan(200);
});
