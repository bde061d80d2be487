import { createWavOutput, readWavFile } from "@vm/audio-file/node";
import { play, renderTone, type Recording } from "@vm/audio-testkit";
import type { Command } from "commander";
import * as backends from "./backends.js";
import * as flags from "./options.js";

interface PlayOptions extends backends.BackendOptions, backends.MixerOptions, flags.FormatOptions, flags.ToneOptions {
  testTone?: boolean;
  audioOut?: string;
}

export function addPlay(program: Command): void {
  const command = program
    .command("play")
    .description("play WAV files or a test tone")
    .argument("[files...]", "WAV files")
    .option("-t, --test-tone", "play a tone: 2000 ms at 50% unless told otherwise");
  flags.addFormatOptions(flags.addToneOptions(command));
  backends
    .addMixerOptions(backends.addBackendOptions(command))
    .option("-o, --output-device <id>", "a device from `enum`")
    .option("--audio-out <file.wav>", "play into a file; add --backend to hear it too")
    .addHelpText(
      "after",
      "\nExamples:\n  vm-audiotest play song.wav\n  vm-audiotest play -t --tone-freq 440 --audio-out tone.wav",
    )
    .action(run);
}

async function run(files: string[], options: PlayOptions): Promise<void> {
  const sounds = soundsToPlay(files, options);
  const { audioOut } = options;
  if (audioOut !== undefined) flags.refuseToOverwrite(audioOut, files);
  await backends.withMixer("output", options, async (mixer, attach, pacing) => {
    if (audioOut === undefined || backends.namesBackend(options) || options.outputDevice !== undefined) {
      const backend = await backends.openBackend(options);
      attach(backend);
      if (!backend.openOutput) throw new Error(`The audio driver "${backend.name}" cannot play. Choose another.`);
    }
    if (audioOut !== undefined) attach(createWavOutput(audioOut));
    for (const sound of sounds) await play(mixer, sound, pacing());
  });
}

function soundsToPlay(files: string[], options: PlayOptions): Recording[] {
  const sounds = files.map((file) => readWavFile(file));
  if (options.testTone || flags.hasToneOptions(options)) {
    const format = flags.formatFrom(options, flags.DEFAULT_FORMAT);
    sounds.push(renderTone(flags.toneFrom(options, format.channels), format));
  } else if ((options.pcmHz ?? options.pcmChan ?? options.pcmBits ?? options.pcmEncoding) !== undefined) {
    throw new Error(
      "The --pcm options describe the test tone, and a file has its own format. Add -t or leave them out.",
    );
  }
  if (sounds.length === 0) throw new Error("There is nothing to play. Name a WAV file, or add --test-tone.");
  return sounds;
}
