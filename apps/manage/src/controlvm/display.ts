import { resolve } from "node:path";
import { InvalidArgumentError, type Command } from "commander";
import type { Send } from "../control-client.js";

/** The screen and the keyboard. The other half is `control/display.ts` of vm-headless. */
export function addDisplayCommands(controlvm: Command, send: Send): void {
  controlvm
    .command("screenshotpng")
    .description("save a picture of the screen")
    .argument("<FILE>", "a PNG file")
    .argument("[MONITOR]", "from 0, the default", parseMonitor)
    .action((file: string, monitor?: number) => send("screenshotpng", { file: resolve(file), monitor }));
  controlvm
    .command("keyboardputscancode")
    .description("press and release keys: 1c 9c is Enter")
    .argument("<HEX...>", "bytes of scan code set 1", addScancode)
    .action((scancodes: number[]) => send("keyboardputscancode", { scancodes }));
  controlvm
    .command("keyboardputstring")
    .description("type text on a US keyboard")
    .argument("<TEXT...>", "words, which get a space between them")
    .allowUnknownOption() // "ls -l" is text.
    .action((words: string[]) => send("keyboardputstring", { text: words.join(" ") }));
}

function parseMonitor(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number. The first monitor is 0.");
}

function addScancode(text: string, earlier: number[] = []): number[] {
  if (!/^(0x)?[\da-f]{1,2}$/i.test(text)) throw new InvalidArgumentError("Give each byte as two hexadecimal digits.");
  earlier.push(parseInt(text, 16));
  return earlier;
}
