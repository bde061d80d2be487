import { readFile } from "node:fs/promises";
import { createTestKitBackend, renderTone, type TestSet, type Tone, type ToneTest } from "@vm/audio-testkit";
import { tuneV8 } from "@vm/cpu/node";
import { appendToInitrd, GuestCommand, type GuestCommandStep } from "@vm/guests";
import { prepareLinuxGuest } from "@vm/guests/node";
import { createMachine, type Machine } from "@vm/machine";
import { createNodeHost } from "@vm/machine/node";
import { frameBytes, type PcmFormat } from "@vm/pdm-audio";
import { alsaOptions, GUEST_CARDS, setUpCommands, type CardName, type GuestCard } from "./guest-cards.js";

export interface GuestRun {
  readonly card: CardName;
  readonly clock: "host" | "virtual";
  readonly tag: string;
  readonly tones: readonly { readonly format: PcmFormat; readonly tone: Tone }[];
}

/** Silence for the verdict to ignore, and room for it to see a tone that is too long. */
const EXTRA_RECORDING_MS = 50;
const MAX_RECORDED_CHANNELS = 2;
/** All tones travel in the guest's RAM disk. */
const MAX_SOUND_BYTES = 64 * 2 ** 20;

/** Boots Linux, has it play and record each tone on the card, and returns what each side sent and heard. */
export async function runInGuest({ card, clock, tag, tones }: GuestRun): Promise<{ guest: TestSet; host: TestSet }> {
  const plays = tones.map(({ format, tone }) => toneTest("play", format, tone));
  const records = tones
    .filter(({ format }) => format.channels <= MAX_RECORDED_CHANNELS)
    .map(({ format, tone }) => toneTest("record", format, tone));
  const files = plays.map(({ name, recording }) => ({ path: `/${name}`, contents: recording.frames }));
  if (files.reduce((sum, { contents }) => sum + contents.length, 0) > MAX_SOUND_BYTES) {
    throw new Error("The tones take over 64 MiB, which is too much for the guest. Choose a shorter --tone-dur.");
  }
  const driver: GuestCard = GUEST_CARDS[card];
  const commands = ({ type, recording: { format } }: ToneTest, program: string, rest: string): string[] => [
    driver.prepare?.(type, format) ?? "",
    `${program} ${alsaOptions(format)} ${rest}`,
  ];
  const script = [
    "set -e",
    ...setUpCommands(driver),
    ...plays.flatMap((test) => commands(test, "aplay", `/${test.name}`)),
    // The serial port is too slow to take a recording while it runs.
    ...records.flatMap((test) => commands(test, "arecord", `-s ${framesToRecord(test)} >>/tmp/heard`)),
    "touch /tmp/heard; cat /tmp/heard",
  ];

  const machine = await createGuest(card, clock, files);
  const backend = createTestKitBackend();
  for (const { recording } of records) backend.inject(recording);
  machine.audio.attach(backend);
  let heard = await runScript(machine, script.join("\n"));
  const playbacks = backend.takePlaybacks();
  if (playbacks.length !== plays.length) {
    throw new Error(`The guest started ${playbacks.length} playbacks for ${plays.length} tones. Try --clock virtual.`);
  }
  const recorded = records.map((test) => {
    const { format } = test.recording;
    const frames = heard.subarray(0, framesToRecord(test) * frameBytes(format));
    heard = heard.subarray(frames.length);
    return { ...test, recording: { format, frames } };
  });
  const played = plays.map((test, index) => ({ ...test, recording: playbacks[index] }));
  return {
    guest: { tag, side: "guest", tests: [...plays, ...recorded] },
    host: { tag, side: "host", tests: [...played, ...records] },
  };
}

function toneTest(type: ToneTest["type"], format: PcmFormat, tone: Tone): ToneTest {
  const name = `${type}-${format.encoding}-${format.rateHz}hz-${format.channels}ch`;
  return { name, type, tone, recording: renderTone(tone, format) };
}

function framesToRecord({ tone, recording }: ToneTest): number {
  return Math.ceil(((tone.durationMs + EXTRA_RECORDING_MS) * recording.format.rateHz) / 1000);
}

async function createGuest(
  card: CardName,
  clock: GuestRun["clock"],
  files: Parameters<typeof appendToInitrd>[1],
): Promise<Machine> {
  const report = (message: string): void => console.error(`vm-audiotest: ${message}`);
  let shownStep = "";
  const { kernel, initrd } = await prepareLinuxGuest({
    name: GUEST_CARDS[card].guest,
    onProgress: ({ step }) => void (step !== shownStep && report(`${(shownStep = step)}…`)),
  });
  tuneV8();
  const boot = { kernel, initrd: appendToInitrd(await readFile(initrd), files), append: "console=ttyS0 quiet" };
  return createMachine({ ...boot, clock, reboot: false, audioController: card }, createNodeHost({ report }));
}

/** @returns Its standard output. */
async function runScript(machine: Machine, script: string): Promise<Uint8Array> {
  const command = new GuestCommand(script);
  const printed = { stdout: [] as Uint8Array[], stderr: [] as Uint8Array[] };
  let failure: string | undefined;
  function carryOut({ events, output }: GuestCommandStep): void {
    for (const bytes of output) void machine.serial.send(bytes);
    for (const event of events) {
      if (event.kind === "stdout" || event.kind === "stderr") printed[event.kind].push(event.bytes);
      if (event.kind === "failed") failure = event.reason;
      if (event.kind === "exit" && event.status !== 0) {
        failure = `The guest could not use the card: ${String(Buffer.concat(printed.stderr)).trim().replace(/\s+/g, " ")}`;
      }
      if (event.kind === "failed" || event.kind === "exit") machine.stop();
    }
  }
  carryOut(command.endInput());
  machine.serial.onOutput((bytes) => carryOut(command.receive(bytes)));
  await machine.run();
  carryOut(command.guestStopped());
  if (failure !== undefined) throw new Error(failure);
  return Buffer.concat(printed.stdout);
}
