#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { addEnum } from "./enum.js";
import { addTest } from "./guest-test.js";
import { addPlay } from "./play.js";
import { addRecording } from "./recording.js";
import { addSelfTest, addVerify } from "./verify.js";

/** 1 is kept for a verdict of "failed". */
const EXIT_ERROR = 2;

const program = new Command("vm-audiotest")
  .description("Plays, records and verifies sound through the virtual machine's audio stack.")
  .exitOverride()
  .addHelpText(
    "after",
    `
Examples:
  vm-audiotest enum --probe-backends
  vm-audiotest play --test-tone --audio-out tone.wav
  vm-audiotest verify tone.wav --draw tone.svg
  vm-audiotest test --audio-controller hda

Exit status: 0 passed, 1 a recording failed, 2 an error.`,
  );
for (const add of [addEnum, addPlay, addRecording, addVerify, addSelfTest, addTest]) add(program);

program.parseAsync().catch((error: Error) => {
  if (!(error instanceof CommanderError)) console.error(`vm-audiotest: ${error.message}`);
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_ERROR;
});
