import { COMMANDS, loadCommand } from "./commands.js";

const WIDTH = 100;

/** Breaks a long form between its options. */
function wrap(form: string): string[] {
  const lines = [" "];
  for (const part of form.split(/ (?=\[?--)/)) {
    if (lines.at(-1)!.length + part.length >= WIDTH && lines.at(-1)!.trim()) lines.push("     ");
    lines[lines.length - 1] += ` ${part}`;
  }
  return lines;
}

export function generalHelp(): string[] {
  return [
    "Usage: vm-manage [--version] [--nologo] COMMAND …",
    "",
    "Manages virtual machines, with the command line of VirtualBox's VBoxManage.",
    "Each command has a --help of its own. VBOX_USER_HOME names the folder of the registry.",
    "",
    "Commands:",
    ...[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(18)}${summary}`),
    "",
    "Examples:",
    "  vm-manage import debian.ova --vsys 0 --vmname debian",
    "  vm-manage modifyvm debian --memory 1024 --natpf1 ssh,tcp,127.0.0.1,2222,,22",
    "  vm-manage startvm debian",
    "  vm-manage controlvm debian savestate",
  ];
}

export async function commandHelp(typed: string): Promise<string[]> {
  const { name, summary, command } = await loadCommand(typed);
  const invocation = (words: string): string => `vm-manage ${name} ${words}`.trimEnd();
  return [
    `vm-manage ${name}: ${summary}`,
    "",
    "Usage:",
    ...command.usage.map(invocation).flatMap(wrap),
    ...(command.notes ? ["", ...command.notes] : []),
    "",
    "Examples:",
    ...command.examples.map((words) => `  ${invocation(words)}`),
  ];
}
