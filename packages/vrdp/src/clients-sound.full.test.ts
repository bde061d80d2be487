import { setTimeout as sleep } from "node:timers/promises";
import { AudioMixer, convertPcm, type PcmFormat } from "@vm/pdm-audio";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { CLIENTS, type ClientName, type Desktop, hasClients, startDesktop } from "./testing/desktop.js";
import { draw, text } from "./testing/pictures.js";
import { hasPulse, SOUND_FLAGS, startPulse, tone } from "./testing/pulse.js";
import { expectToShow, PATIENCE, serve } from "./testing/serve.js";

const CD: PcmFormat = { encoding: "s16le", rateHz: 44100, channels: 2 };

describe.skipIf(!hasClients() || !hasPulse())("real clients", { timeout: 300_000 }, () => {
  let desktop: Desktop;
  let pulse: Awaited<ReturnType<typeof startPulse>>;
  beforeAll(async () => void ([desktop, pulse] = await Promise.all([startDesktop(), startPulse()])), 120_000);
  afterAll(() => Promise.all([desktop.stop(), pulse.stop()]));

  async function connect(client: ClientName, flags = SOUND_FLAGS[client]) {
    const { server, view } = await serve();
    const frame = draw(640, 480, text());
    server.showFrame(frame);
    await expectToShow(view(desktop, client, { flags, env: pulse.env }), frame);
    const mixer = new AudioMixer({ onError: (error) => expect.fail(error.message) });
    mixer.attach(server.audio);
    return mixer;
  }

  /** Plays at the pace of a sound card, with silence after it, and returns what the speakers gave. */
  async function play(mixer: AudioMixer, sound: Buffer, format: PcmFormat) {
    pulse.forget();
    const padded = Buffer.concat([sound, Buffer.alloc(2 * format.rateHz)]);
    const output = mixer.openOutput("card", format);
    for (let start = performance.now(), sent = 0; sent < padded.length; await sleep(10)) {
      const due = 4 * Math.floor(((performance.now() - start) * format.rateHz) / 1000);
      output.write(padded.subarray(sent, (sent = due)));
    }
    output.close();
    await sleep(400);
    return pulse.heard();
  }

  // A loaded machine can starve a client, so each test plays until its sound has once come through whole.
  test.each(CLIENTS)("%s plays 44.1 kHz byte for byte", async (client) => {
    const [mixer, sound] = [await connect(client), tone(0.5)];
    await expect.poll(async () => (await play(mixer, sound, CD)).includes(sound), PATIENCE).toBe(true);
  });

  test("a rate that the client lacks is converted", async () => {
    const mixer = await connect("xfreerdp", ["/sound:sys:pulse,dev:out,format:1,rate:44100"]);
    const [format, sound] = [{ ...CD, rateHz: 48000 }, tone(0.5, 48000)];
    const converted = Buffer.from(convertPcm(sound, format, CD)).subarray(4000, -4000);
    await expect.poll(async () => (await play(mixer, sound, format)).includes(converted), PATIENCE).toBe(true);
  });

  test("xfreerdp's microphone arrives byte for byte, each time that it is opened", async () => {
    const { server, view } = await serve();
    view(desktop, "xfreerdp", { flags: SOUND_FLAGS.xfreerdp, env: pulse.env });
    for (const sound of [tone(0.5), tone(0.5, 44100, 440)]) {
      const input = server.audio.openInput!({
        format: CD,
        buffering: { periodMs: 10, preBufferMs: 100, bufferMs: 10_000 },
      });
      await expect.poll(() => input.queuedFrames!(), PATIENCE).toBeGreaterThan(0);
      const record = async () => {
        await pulse.speak(Buffer.concat([sound, Buffer.alloc(44100)])).exited;
        await sleep(300);
        const frames = Buffer.alloc(4 * input.queuedFrames!());
        input.read(frames);
        return frames.includes(sound);
      };
      await expect.poll(record, PATIENCE).toBe(true);
      input.close();
    }
  });
});
