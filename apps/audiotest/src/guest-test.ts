import { randomUUID } from "node:crypto";
import { Option, type Command } from "commander";
import { GUEST_CARDS, type CardName } from "./guest-cards.js";
import { addFormatOptions, addToneOptions, formatFrom, toneFrom } from "./options.js";
import type { FormatOptions, ToneOptions } from "./options.js";
import { addRunOptions, reportRun, type RunOptions } from "./verify.js";

interface TestOptions extends FormatOptions, ToneOptions, RunOptions {
  audioController: CardName;
  clock: "host" | "virtual";
}

const DEFAULT_TONE_MS = 500;

export function addTest(program: Command): void {
  const command = program
    .command("test")
    .description("play and record tones through Linux's driver for a sound card, in a real guest, and verify them")
    .addOption(new Option("--audio-controller <card>", "the card").choices(Object.keys(GUEST_CARDS)).default("virtio"))
    .addOption(new Option("--clock <name>", "the guest's clock").choices(["virtual", "host"]).default("virtual"));
  addRunOptions(addToneOptions(addFormatOptions(command)))
    .addHelpText(
      "after",
      `
Without a --pcm option it tries several formats that the card has. The first run downloads Debian's Linux.

Examples:
  vm-audiotest test --audio-controller hda --output sets
  vm-audiotest test --pcm-chan 6 --pcm-encoding f32le --tone-dur 2000`,
    )
    .action(runTest);
}

async function runTest(options: TestOptions): Promise<void> {
  const { audioController: card, clock, tag = randomUUID(), toneDur = DEFAULT_TONE_MS } = options;
  const { formats } = GUEST_CARDS[card];
  const namesFormat = (options.pcmHz ?? options.pcmChan ?? options.pcmBits ?? options.pcmEncoding) !== undefined;
  const tones = (namesFormat ? [formatFrom(options, formats[0])] : formats).map((format) => ({
    format,
    tone: toneFrom({ ...options, toneDur }, format.channels),
  }));
  // The other commands start without loading a machine.
  const { runInGuest } = await import("./guest-run.js");
  reportRun(await runInGuest({ card, clock, tag, tones }), options);
}
