import { join } from "node:path";
import { createEngine } from "@vm/cpu";
import { afterEach, describe, expect, test, vi } from "vitest";
import { temporaryDirectory } from "../../../../test/support/index.js";
import { ERRNO } from "../kernel/abi.js";
import { probeKvm } from "../kvm.js";
import { loadLinux, openKvm } from "./open-kvm.js";

const open = (device?: string) => openKvm({ createTranslator: createEngine, device });
const failure = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

afterEach(() => void vi.restoreAllMocks());

test("another platform is named", async () => {
  vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
  await expect(open()).rejects.toMatchObject(failure("KVM_UNSUPPORTED_HOST", "this is darwin"));
});

describe.runIf(process.platform === "linux" && process.arch === "x64")("a message names", () => {
  test("a missing device", async () => {
    const device = join(temporaryDirectory(), "kvm");
    await expect(open(device)).rejects.toMatchObject(failure("KVM_NO_DEVICE", `There is no ${device}. Enable VT-x`));
  });

  test("another device", async () => {
    await expect(open("/dev/null")).rejects.toMatchObject(failure("KVM_NO_DEVICE", "/dev/null is no KVM device"));
  });

  test("a device that the user may not open", async () => {
    const system = { ...(await loadLinux()), open: () => -ERRNO.EACCES };
    const probe = () => probeKvm(system, "/dev/kvm", createEngine);
    expect(probe).toThrow(expect.objectContaining(failure("KVM_NO_PERMISSION", "usermod -aG kvm")));
  });
});
