#!/usr/bin/env node
import { FINAL_PASS, verifySavedState } from "@vm/ssm";
import { openFile } from "@vm/ssm/node";
import { Command, CommanderError, InvalidArgumentError } from "commander";
import { diff } from "./diff.js";
import { extract } from "./extract.js";
import { about, EXIT_FAULTY, EXIT_TROUBLE, Refusal } from "./files.js";
import { inspect, toJson, toTable } from "./inspect.js";

function parseUnsigned(text: string): number {
  if (/^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) <= 0xffffffff) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 0 to 4294967295.");
}

function parsePass(text: string): number {
  return text.toLowerCase() === "final" ? FINAL_PASS : parseUnsigned(text);
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  vm-ssm ${line}`).join("\n")}`;
}

function report(error: unknown): void {
  console.error(`vm-ssm: ${error instanceof Error ? error.message : String(error)}`);
  process.exitCode = error instanceof Refusal ? error.exitCode : EXIT_TROUBLE;
}

const program = new Command("vm-ssm")
  .description("Looks into saved states (.sav), ours and VirtualBox's, without running them.")
  .addHelpText(
    "after",
    examples("inspect vm.sav", "verify *.sav", "extract vm.sav --ram -o ram.img", "diff a.sav b.sav"),
  )
  .addHelpText("after", "\nExit status: 0 if all is well, 1 for a faulty file or a difference, 2 for other trouble.")
  .exitOverride();

program
  .command("inspect")
  .description("check a file, and list its header and units")
  .argument("<file>")
  .option("--json", "print JSON")
  .addHelpText("after", examples("inspect vm.sav", "inspect --json vm.sav"))
  .action(async (path: string, { json }: { json?: boolean }) => {
    console.log((json ? toJson : toTable)(await inspect(path)));
  });

program
  .command("verify")
  .description("check every structure, checksum and compressed record")
  .argument("<files...>")
  .addHelpText("after", examples("verify vm.sav", "verify snapshots/*.sav"))
  .action(async (paths: string[]) => {
    for (const path of paths) {
      await about(path, async () => verifySavedState(await openFile(path))).then(
        () => console.log(`${path}: OK`),
        report,
      );
    }
  });

program
  .command("extract")
  .description("write out one unit, the guest's RAM or the screenshot")
  .argument("<file>")
  .option("--unit <name>", "a unit's expanded data")
  .option("--instance <n>", "the unit's instance (default: its only one, or 0)", parseUnsigned)
  .option("--pass <n|final>", "the unit's pass in a live save (default: its last)", parsePass)
  .option("--ram", "guest RAM as a sparse file, in which offset = guest-physical address")
  .option("--screenshot", "the screen as a PNG file")
  .requiredOption("-o, --output <file>", 'where to write; "-" is standard output, except for RAM')
  .addHelpText(
    "after",
    examples(
      "extract vm.sav --ram -o ram.img",
      "extract vm.sav --screenshot -o screen.png",
      "extract vm.sav --unit uart --instance 1 -o - | xxd",
    ),
  )
  .action(extract);

program
  .command("diff")
  .description("list the units whose version or data differs; a faulty file exits with 2")
  .argument("<first>")
  .argument("<second>")
  .addHelpText("after", examples("diff before.sav after.sav"))
  .action(async (first: string, second: string) => {
    const lines = await diff(first, second).catch((error: Error) => Promise.reject(new Refusal(error.message)));
    for (const line of lines) console.log(line);
    if (lines.length > 0) process.exitCode = EXIT_FAULTY;
  });

process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader such as head may leave early.
  if (error.code !== "EPIPE") report(error);
  process.exit();
});

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_TROUBLE;
  else report(error);
});
