import { describeOptions, parseOptions, takeOperands } from "../arguments/options.js";
import type { Command } from "../command.js";
import { UsageError } from "../errors.js";
import { withSession } from "../sessions.js";
import { applyOptions, GROUPS, OPTIONS } from "./options.js";

export const modifyvm: Command = {
  usage: GROUPS.map((group) => `VM ${describeOptions(group)}`),
  notes: [
    "The hyphens within a name are optional. N counts from 1. The last group is stored, but has no effect.",
    "Any other setting for hardware that the emulator lacks also gives a warning.",
  ],
  examples: [
    "debian --memory 1024 --cpus 2 --boot1 dvd",
    "debian --nic1 nat --natpf1 ssh,tcp,127.0.0.1,2222,,22",
    "debian --uart1 0x3f8 4 --uartmode1 file console.log",
  ],
  async run(words, vbox) {
    const { occurrences, operands } = parseOptions(words, OPTIONS);
    const [name] = takeOperands(operands, "VM");
    if (occurrences.length === 0) throw new UsageError("Give a setting to change.");
    await withSession(vbox.findMachine(name), ({ machine }) => applyOptions(vbox, machine, occurrences), "Write");
  },
};
