import type { GuestProperty, Machine, VirtualBox, VirtualBoxEvent } from "@vm/main";
import { describeOptions, parseArguments, parseOptions, readAll, takeOperands } from "../arguments/options.js";
import { flag, integer, namePatterns, text } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands, usagesOf } from "../command.js";
import { print } from "../output/streams.js";

const EXIT_TIMEOUT = 2;

const ENUMERATE = { "patterns|p": text("PATTERN|…"), "no-timestamp": flag, "no-flags": flag, "old-format": flag };
const WAIT = { timeout: integer("MS"), "fail-on-timeout": flag };

/** The form of VirtualBox 6, which is what scripts parse. */
function oldForm({ name, value, timestamp, flags }: GuestProperty): string {
  return `Name: ${name}, value: ${value}, timestamp: ${timestamp}, flags: ${flags}`;
}

function shortForm({ name, value, timestamp, flags }: GuestProperty, withTime: boolean, withFlags: boolean): string {
  const time = withTime ? ` @ ${new Date(Number(timestamp / 1_000_000n)).toISOString()}` : "";
  return `${name} = '${value}'${time}${withFlags && flags ? ` ${flags}` : ""}`;
}

async function nextChange(
  vbox: VirtualBox,
  { id }: Machine,
  patterns: RegExp,
  timeoutMs = Infinity,
): Promise<VirtualBoxEvent<"OnGuestPropertyChanged"> | undefined> {
  const listener = vbox.eventSource.createListener(["OnGuestPropertyChanged"]);
  const deadline = performance.now() + timeoutMs;
  try {
    for (;;) {
      const event = await listener.getEvent(timeoutMs === Infinity ? -1 : Math.max(0, deadline - performance.now()));
      if (!event || (event.machineId === id && patterns.test(event.name))) return event;
    }
  } finally {
    listener.close();
  }
}

const SUBCOMMANDS: Subcommands<VirtualBox> = {
  get: {
    usage: "VM NAME [--verbose]",
    async run(words, vbox) {
      const [{ verbose }, machine, name] = parseArguments(words, { verbose: flag }, "VM", "NAME");
      const property = await vbox.findMachine(machine).getGuestProperty(name);
      if (!property) return print("No value set!");
      print(`Value: ${property.value}`);
      if (verbose) print([`Timestamp: ${property.timestamp}`, `Flags: ${property.flags}`]);
    },
  },
  set: {
    usage: "VM NAME [VALUE [--flags FLAG,…]]",
    run(words, vbox) {
      // The value may look like an option, as those for VBoxService do.
      const [machineName, name, value] = takeOperands(words.slice(0, 3), "VM", "NAME", "[VALUE]");
      const [{ flags }] = parseArguments(words.slice(3), { flags: text("FLAG,…") });
      const machine = vbox.findMachine(machineName);
      return value === undefined ? machine.deleteGuestProperty(name) : machine.setGuestProperty(name, value, flags);
    },
  },
  "delete|unset": {
    usage: "VM NAME",
    run(words, vbox) {
      const [machine, name] = takeOperands(words, "VM", "NAME");
      return vbox.findMachine(machine).deleteGuestProperty(name);
    },
  },
  enumerate: {
    usage: `VM [PATTERN…] ${describeOptions(ENUMERATE)}`,
    async run(words, vbox) {
      const { values, operands } = parseOptions(words, ENUMERATE);
      const machine = vbox.findMachine(...takeOperands(operands.slice(0, 1), "VM"));
      const patterns = [values.patterns ?? [], operands.slice(1)].flat().join("|");
      const { "no-timestamp": noTime, "no-flags": noFlags, "old-format": isOld = !noTime && !noFlags } = values;
      const properties = await machine.enumerateGuestProperties(patterns || undefined);
      print(properties.map((property) => (isOld ? oldForm(property) : shortForm(property, !noTime, !noFlags))));
    },
  },
  wait: {
    usage: `VM PATTERN|… ${describeOptions(WAIT)}`,
    async run(words, vbox) {
      const [options, machine, patterns] = parseArguments(words, WAIT, "VM", "PATTERN");
      const change = await nextChange(
        vbox,
        vbox.findMachine(machine),
        readAll("PATTERN", namePatterns, [patterns]),
        options.timeout,
      );
      if (change?.wasDeleted) return print(`Property ${change.name} was deleted`);
      if (change) return print(`Name: ${change.name}, value: ${change.value}, flags: ${change.flags}`);
      print("Time out or interruption while waiting for a notification.");
      return options["fail-on-timeout"] ? EXIT_TIMEOUT : 0;
    },
  },
};

export const guestproperty: Command = {
  usage: usagesOf(SUBCOMMANDS),
  notes: ["In a pattern, * stands for any text and ? for one character."],
  examples: ["set debian /build/job 42", "wait debian '/build/*' --timeout 60000 --fail-on-timeout"],
  run: (words, vbox) => chooseSubcommand(SUBCOMMANDS, words)(vbox),
};
