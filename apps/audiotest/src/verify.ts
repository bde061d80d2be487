import { randomUUID } from "node:crypto";
import { statSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { readWavFile } from "@vm/audio-file/node";
import { drawVerdict, identifyTone, selfTest, verifyTestSets, verifyTone } from "@vm/audio-testkit";
import type { TestResult, TestSet } from "@vm/audio-testkit";
import { readTestSet, writeTestSet } from "@vm/audio-testkit/node";
import type { Command } from "commander";
import { addToneOptions, hasToneOptions, refuseToOverwrite, toneFrom, type ToneOptions } from "./options.js";

interface ReportOptions {
  draw?: string;
  json?: boolean;
}

export interface RunOptions extends ReportOptions {
  output?: string;
  tag?: string;
}

export function addVerify(program: Command): void {
  addReportOptions(addToneOptions(program.command("verify")))
    .description("judge a recording of a tone, or a guest's and a host's test set")
    .argument("<first>", "a WAV recording, the WAV that was played, or a test set (folder or .tar.gz)")
    .argument("[second]", "the WAV recording of <first>, or the other side's test set")
    .addHelpText(
      "after",
      `
A single recording may have any length and level unless --tone-dur or --tone-vol is given.

Examples:
  vm-audiotest verify heard.wav --tone-freq 440 --tone-dur 2000
  vm-audiotest verify played.wav heard.wav --draw heard.svg
  vm-audiotest verify guest.tar.gz host.tar.gz`,
    )
    .action((first: string, second: string | undefined, options: ToneOptions & ReportOptions) => {
      if (options.draw !== undefined) refuseToOverwrite(options.draw, [first, second ?? first]);
      report(judge(first, second, options), options);
    });
}

export function addSelfTest(program: Command): void {
  addRunOptions(program.command("selftest"))
    .description("play and record tones through the mixer, with no guest and no device, and verify them")
    .addHelpText("after", "\nExample:\n  vm-audiotest selftest --output sets")
    .action(async (options: RunOptions) => reportRun(await selfTest(options.tag ?? randomUUID()), options));
}

/** The options of a command that makes both sides' test sets. */
export function addRunOptions(command: Command): Command {
  return addReportOptions(command)
    .option("--output <folder>", "keep the test sets there, as guest.tar.gz and host.tar.gz")
    .option("--tag <text>", "the tag of the test sets (default: a random one)");
}

export function reportRun({ guest, host }: { guest: TestSet; host: TestSet }, options: RunOptions): void {
  const { output } = options;
  if (output !== undefined) for (const set of [guest, host]) writeTestSet(join(output, `${set.side}.tar.gz`), set);
  report(verifyTestSets(guest, host), options);
}

function judge(first: string, second: string | undefined, options: ToneOptions): TestResult[] {
  if (second === undefined) {
    if (isTestSet(first)) throw new Error(`${first} is one side's test set. Name the other side's too.`);
    const recording = readWavFile(first);
    const { frequenciesHz, level } = toneFrom(options, recording.format.channels);
    const expected = { frequenciesHz, durationMs: options.toneDur, ...(options.toneVol !== undefined && { level }) };
    return [{ name: basename(first), recording, verdict: verifyTone(recording, expected) }];
  }
  if (hasToneOptions(options)) throw new Error(`${first} says what the tone is. Leave out the --tone options.`);
  if (isTestSet(first) || isTestSet(second)) return verifyTestSets(readTestSet(first), readTestSet(second));

  const reference = readWavFile(first);
  const tone = identifyTone(reference);
  const flaw = tone ? verifyTone(reference, tone).problems[0]?.message : "It is silent.";
  if (!tone || flaw)
    throw new Error(`${first} is not a clean, steady tone. ${flaw} Name the file that was played first.`);
  const recording = readWavFile(second);
  return [{ name: basename(second), recording, verdict: verifyTone(recording, tone) }];
}

function isTestSet(path: string): boolean {
  return /\.(tar|tar\.gz|tgz)$/i.test(path) || statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}

function addReportOptions(command: Command): Command {
  return command
    .option("--draw <file.svg>", "draw the waveform and spectrum of the first failed test, or else of the first")
    .option("--json", "print the verdicts as JSON");
}

/** Prints the verdicts, and sets the exit status to 1 if one is "failed". */
function report(results: readonly TestResult[], { draw, json }: ReportOptions): void {
  const lines = results.flatMap(({ name, verdict }) => [
    `${verdict.passed ? "PASS" : "FAIL"} ${name}`,
    ...verdict.problems.map(({ kind, message }) => `  ${kind}: ${message}`),
  ]);
  console.log(json ? JSON.stringify(results.map(({ name, verdict }) => ({ name, ...verdict }))) : lines.join("\n"));
  const failed = results.find(({ verdict }) => !verdict.passed);
  const { recording, verdict } = failed ?? results[0];
  if (draw !== undefined) writeFileSync(draw, drawVerdict(recording, verdict));
  if (failed) process.exitCode = 1;
}
