import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeWav } from "@vm/audio-file";
import { checkHostAudio } from "@vm/pdm-audio/conformance";
import { beforeAll, describe, expect, test } from "vitest";
import { runApp, startApp, temporaryDirectory } from "../../../../test/support/index.js";
import { countingFrames, hasPulse, shareArrived, startPulse } from "../testing/pulse.js";
import createHostAudio from "./index.js";

// These run in real time. A long pre-buffer and further tries keep a loaded machine from failing them.
describe.skipIf(!hasPulse())("with PulseAudio", { retry: 2 }, () => {
  const cwd = temporaryDirectory();
  const sent = countingFrames(48_000);
  let pulse: Awaited<ReturnType<typeof startPulse>>;
  beforeAll(async () => {
    pulse = await startPulse();
    Object.assign(process.env, pulse.env);
  });

  test("parec hears what is played, bit for bit", async () => {
    writeFileSync(join(cwd, "sent.wav"), encodeWav(sent, { encoding: "s16le", rateHz: 48_000, channels: 2 }));
    const stop = await pulse.listen();
    const { status, stderr } = await runApp("vm-audiotest", ["play", "--pre-buffer", "800", "sent.wav"], { cwd });
    expect(status, stderr).toBe(0);
    expect(shareArrived(sent, await stop())).toBeGreaterThan(0.95);
  });

  test("what pacat speaks is recorded, bit for bit", async () => {
    const recorder = await startApp("vm-audiotest", ["recording", "--pre-buffer", "800", "heard.wav"], { cwd });
    const heard = () => readFileSync(join(cwd, "heard.wav"));
    await recorder.waitFor("Ctrl-C", "stderr");
    await expect.poll(() => heard().length, { timeout: 30_000 }).toBeGreaterThan(192_000);
    pulse.speak(sent);
    await expect.poll(() => shareArrived(sent, heard()), { timeout: 10_000, interval: 1000 }).toBeGreaterThan(0.95);
    expect((await recorder.stop("SIGINT")).status).toBe(0);
  });

  test("it conforms", () => checkHostAudio(createHostAudio));

  test("an unknown device is refused, with the known ones", async () => {
    await expect(createHostAudio({ outputDevice: "attic" })).rejects.toThrow(
      /no output device "attic". It has: default/,
    );
  });

  test("without a sound server, probing falls back to the null driver", async () => {
    const env = { PULSE_SERVER: `unix:${cwd}/absent` };
    const { status, stderr } = await runApp("vm-audiotest", ["play", "--tone-dur", "20", "--probe-backends"], { env });
    expect([status, stderr]).toEqual([0, expect.stringContaining("Using the null driver")]);
  });
});
