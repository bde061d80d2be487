import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeSamples } from "../convert/samples.js";
import { checkFormat, frameBytes, type PcmFormat } from "../format.js";
import type { HostAudio, HostAudioFactory, HostStream, HostStreamRequest } from "../host.js";
import { AudioMixer, completeBuffering } from "../mixer/mixer.js";

const USUAL: PcmFormat = { encoding: "s16le", rateHz: 48_000, channels: 2 };
const FORMATS: readonly PcmFormat[] = [
  USUAL,
  { encoding: "u8", rateHz: 11_025, channels: 1 },
  { encoding: "mulaw", rateHz: 8_000, channels: 1 },
  { encoding: "s24be", rateHz: 44_100, channels: 6, channelMap: ["FL", "FR", "RL", "RR", "FC", "LFE"] },
  { encoding: "f32le", rateHz: 192_000, channels: 8 },
];
const PATIENCE_MS = 15_000;
const POLL_MS = 10;

const checks: Record<string, (backend: HostAudio) => void | Promise<void>> = {
  "has a name and a direction"(backend: HostAudio): void {
    assert(typeof backend.name === "string" && backend.name !== "", "name is not a text");
    assert(backend.openOutput ?? backend.openInput, "it has neither openOutput nor openInput");
  },

  async "lists well-formed devices"(backend: HostAudio): Promise<void> {
    const devices = (await backend.listDevices?.()) ?? [];
    for (const { id, name, direction, isDefault } of devices) {
      assert(typeof id === "string" && typeof name === "string", "a device lacks its id or name");
      assert(direction === "output" || direction === "input", `"${id}" has the direction "${direction}"`);
      assert(typeof isDefault === "boolean", `"${id}" lacks isDefault`);
    }
    assert(new Set(devices.map(({ direction, id }) => direction + id)).size === devices.length, "ids repeat");
    if (backend.watchDevices) backend.watchDevices(() => undefined)();
  },

  "opens again and again, and answers every format with a valid one"(backend: HostAudio): void {
    for (const format of [...FORMATS, ...FORMATS]) {
      for (const stream of [backend.openOutput?.(request(format)), backend.openInput?.(request(format))]) {
        if (!stream) continue;
        assert(stream.format, "a stream has no format");
        checkFormat(stream.format);
        stream.close();
      }
    }
  },

  "takes writes of any length and leaves them unchanged"(backend: HostAudio): Promise<void> {
    return using(backend.openOutput?.(request(USUAL)), (output) => {
      for (const frameCount of [1, 127, 4800]) {
        const frames = quietTone(output.format, frameCount);
        // Guest memory comes as a view at any offset.
        const view = new Uint8Array(frames.length + 1).subarray(1);
        view.set(frames);
        output.write(view);
        assert.deepEqual(view, frames, "write() changed its argument");
      }
    });
  },

  "plays its queue empty, if it has a clock"(backend: HostAudio): Promise<void> {
    return using(backend.openOutput?.(request(USUAL)), async (output) => {
      if (!output.queuedFrames) return;
      const before = queued(output);
      output.write(quietTone(output.format, 4800));
      assert(queued(output) <= before + 4800, "queuedFrames() grew by more frames than were written");
      await until(() => queued(output) === 0, "queuedFrames() never fell to 0");
    });
  },

  "gives input at once, or as its clock runs"(backend: HostAudio): Promise<void> {
    return using(backend.openInput?.(request(USUAL)), async (input) => {
      if (input.queuedFrames) await until(() => queued(input) >= 480, "queuedFrames() never rose");
      const before = queued(input);
      const memory = new Uint8Array(480 * frameBytes(input.format) + 2).fill(0xa5);
      const result: unknown = input.read(memory.subarray(1, -1));
      assert(!(result instanceof Promise), "read() must fill its argument before it returns");
      assert(memory[0] === 0xa5 && memory.at(-1) === 0xa5, "read() wrote outside its argument");
      if (input.queuedFrames) assert(queued(input) < before, "read() did not take frames off the queue");
    });
  },

  "bounds input that nobody reads"(backend: HostAudio): Promise<void> {
    const buffering = completeBuffering({ preBufferMs: 50, bufferMs: 100 });
    return using(backend.openInput?.({ format: USUAL, buffering }), async (input) => {
      if (!input.queuedFrames) return;
      await until(() => queued(input) > 0, "queuedFrames() never rose");
      await sleep(5 * buffering.bufferMs);
      assert(queued(input) <= (2 * buffering.bufferMs * input.format.rateHz) / 1000, "the queue grew past bufferMs");
    });
  },

  "joins and leaves a mixer that plays and records"(backend: HostAudio): void {
    const errors: Error[] = [];
    const mixer = new AudioMixer({ onError: (error) => errors.push(error) });
    for (const format of FORMATS) {
      const output = mixer.openOutput("conformance", format);
      const input = mixer.openInput("conformance", format);
      const attachment = mixer.attach(backend);
      output.write(quietTone(format, Math.round(format.rateHz / 50)));
      input.read(new Uint8Array(100 * frameBytes(format)));
      attachment.detach();
      output.close();
      input.close();
    }
    if (errors.length > 0) throw errors[0];
  },
};

/**
 * Checks a backend against the contract of {@link HostAudio}, under any test runner. Each check gets a new backend, and
 * a few quiet beeps are played. It rejects with an error that lists every check that failed.
 */
export async function checkHostAudio(create: HostAudioFactory): Promise<void> {
  const failures: Error[] = [];
  for (const [title, check] of Object.entries(checks)) {
    try {
      const backend = await create({});
      try {
        await check(backend);
      } finally {
        await backend.close?.();
      }
    } catch (cause) {
      failures.push(new Error(`${title}: ${cause instanceof Error ? cause.message : String(cause)}`, { cause }));
    }
  }
  if (failures.length > 0) {
    const lines = failures.map(({ message }) => `- ${message}`);
    throw new AggregateError(failures, ["The audio backend failed these checks:", ...lines].join("\n"));
  }
}

function request(format: PcmFormat): HostStreamRequest {
  return { format, buffering: completeBuffering({}) };
}

function quietTone({ encoding, rateHz, channels }: PcmFormat, frameCount: number): Uint8Array {
  const sample = (index: number): number =>
    0.02 * Math.sin((2 * Math.PI * 440 * Math.floor(index / channels)) / rateHz);
  return encodeSamples(
    Array.from({ length: frameCount * channels }, (_, index) => sample(index)),
    encoding,
  );
}

function queued(stream: HostStream): number {
  const frameCount = stream.queuedFrames ? stream.queuedFrames() : 0;
  assert(Number.isFinite(frameCount) && frameCount >= 0, `queuedFrames() returned ${frameCount}`);
  return frameCount;
}

async function using<Stream extends HostStream>(
  stream: Stream | undefined,
  use: (stream: Stream) => void | Promise<void>,
): Promise<void> {
  try {
    if (stream) await use(stream);
  } finally {
    stream?.close();
  }
}

async function until(condition: () => boolean, complaint: string): Promise<void> {
  for (let waitedMs = 0; !condition(); waitedMs += POLL_MS) {
    assert(waitedMs < PATIENCE_MS, complaint);
    await sleep(POLL_MS);
  }
}
