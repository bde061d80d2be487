/** Scripts that were written for VBoxManage look for this at the start of a message. */
const PREFIX = "VBoxManage";

/** A guest or an appliance chooses some of the text, and must not get to steer the terminal. */
const withoutControls = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, "\ufffd");

const oneLine = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

function endIfUnread(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") throw error;
  process.exit();
}

/** Writes lines of the result to standard output. */
export function print(lines: string | readonly string[]): void {
  const { stdout } = process;
  const text = [lines].flat().reduce((all, line) => `${all}${line}\n`, "");
  if (!stdout.listeners("error").includes(endIfUnread)) stdout.on("error", endIfUnread);
  stdout.write(stdout.isTTY ? withoutControls(text) : text);
}

export function printNote(message: string): void {
  process.stderr.write(`${oneLine(message)}\n`);
}

export function printWarning(message: string): void {
  printNote(`${PREFIX}: warning: ${message}`);
}

export function printError(message: string): void {
  printNote(`${PREFIX}: error: ${message}`);
}
