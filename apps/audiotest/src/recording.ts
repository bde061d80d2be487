import { createWavInput, createWavOutput } from "@vm/audio-file/node";
import { record } from "@vm/audio-testkit";
import { AudioMixer } from "@vm/pdm-audio";
import { Option, type Command } from "commander";
import * as backends from "./backends.js";
import * as flags from "./options.js";

interface RecordingOptions extends backends.BackendOptions, backends.MixerOptions, flags.FormatOptions {
  duration?: number;
  audioIn?: string;
}

export function addRecording(program: Command): void {
  const command = program
    .command("recording")
    .alias("rec")
    .description("record to a WAV file")
    .argument("<file.wav>")
    .option(
      "-d, --duration <seconds>",
      "when to stop (default: at Ctrl-C, or at the end of --audio-in)",
      flags.parseNumber,
    );
  const fromFile = new Option("--audio-in <file.wav>", "record from a file, by default in its format");
  backends
    .addMixerOptions(backends.addBackendOptions(flags.addFormatOptions(command)))
    .option("-i, --input-device <id>", "a device from `enum`")
    .addOption(fromFile.conflicts(["backend", "audioDriver", "probeBackends", "inputDevice"]))
    .addHelpText(
      "after",
      "\nExamples:\n  vm-audiotest recording -d 5 voice.wav\n  vm-audiotest recording --audio-in a.wav -f 44100 b.wav",
    )
    .action(run);
}

async function run(path: string, options: RecordingOptions): Promise<void> {
  const source = options.audioIn === undefined ? undefined : createWavInput(options.audioIn);
  if (options.audioIn !== undefined) flags.refuseToOverwrite(path, [options.audioIn]);
  const format = flags.formatFrom(options, source?.format ?? flags.DEFAULT_FORMAT);
  const durationMs = 1000 * (options.duration ?? (source ? source.frameCount / source.format.rateHz : Infinity));
  await backends.withMixer("input", options, async (mixer, attach, pacing) => {
    attach(source ?? (await backends.openBackend(options)));
    const file = createWavOutput(path);
    // A second mixer converts what WAV cannot hold. Its failure, on a full disk say, ends the recording.
    const writer = new AudioMixer({ onError: rethrow });
    writer.attach(file);
    const output = writer.openOutput("file", format);
    if (durationMs === Infinity) console.error("Recording. Press Ctrl-C to stop.");
    await record(mixer, { format, durationMs, onFrames: (frames) => output.write(frames) }, pacing());
    output.close();
    await file.close?.();
  });
}

function rethrow(error: Error): never {
  throw error;
}
