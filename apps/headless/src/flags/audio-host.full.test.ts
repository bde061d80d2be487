import { expect, test } from "vitest";
import { hasPulse, startPulse } from "../../../../packages/audio-host/src/testing/pulse.js";
import { runApp } from "../../../../test/support/index.js";

test.skipIf(!hasPulse())("the host's driver adds nothing to the guest's console", { timeout: 300_000 }, async () => {
  const env = { ...(await startPulse()).env, JACK_DEFAULT_SERVER: "vm-test-none", JACK_NO_START_SERVER: "1" };
  const run = (driver) =>
    runApp("vm-headless", ["--guest", "demo", "--audio-controller", "hda", "--audio-driver", driver], {
      env,
      input: "exit\n",
    });
  const { status, stdout } = await run("host");
  expect([status, stdout]).toEqual([0, (await run("null")).stdout]);
});
