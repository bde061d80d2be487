import { join } from "node:path";
import { expect, test } from "vitest";
import { hasLinuxGuests, runApp, temporaryDirectory } from "../../../test/support/index.js";
import { GUEST_CARDS } from "./guest-cards.js";

test.skipIf(!(await hasLinuxGuests()))("test verifies tones through a guest", { timeout: 900_000 }, async () => {
  const sets = temporaryDirectory();
  const { status, stdout, stderr } = await runApp("vm-audiotest", ["test", "--tone-dur", "200", "--output", sets]);
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout.match(/^PASS (play|record)-/gm)).toHaveLength(8);
  const verified = await runApp("vm-audiotest", ["verify", join(sets, "guest.tar.gz"), join(sets, "host.tar.gz")]);
  expect(verified.stdout).toBe(stdout);
});

for (const [card, { guest, formats }] of Object.entries(GUEST_CARDS).filter(([name]) => name !== "virtio")) {
  test.skipIf(!(await hasLinuxGuests(guest)))(`test passes on ${card}`, { timeout: 900_000 }, async () => {
    const { status, stdout, stderr } = await runApp("vm-audiotest", [
      "test",
      "--tone-dur",
      "200",
      "--audio-controller",
      card,
    ]);
    expect([status, stderr], stdout).toEqual([0, ""]);
    expect(stdout.match(/^PASS (play|record)-/gm)).toHaveLength(2 * formats.length);
  });
}
