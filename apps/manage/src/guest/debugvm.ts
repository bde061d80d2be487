import type { MachineDebugger } from "@vm/main";
import {
  describeOptions,
  parseArguments,
  parseOptions,
  readAll,
  required,
  takeOperands,
} from "../arguments/options.js";
import { assignment, BadValue, flag, integer, namePatterns, path, word } from "../arguments/values.js";
import { chooseSubcommand, type Command, type Subcommands, usagesOf } from "../command.js";
import { CommandError } from "../errors.js";
import { print } from "../output/streams.js";
import { withConsole } from "../sessions.js";

const CPU = { "cpu|c": integer("ID") };
const MEMORY = { ...CPU, physical: flag };
const BYTES_PER_LINE = 16;

const wideNumber = word("NUMBER", (value) => {
  if (!/^(\d+|0x[\da-f]+)$/i.test(value) || BigInt(value) >= 2n ** 64n)
    throw new BadValue(value, "a number of up to 64 bits");
  return BigInt(value);
});

const hex = (value: bigint): string => value.toString(16).padStart(16, "0");

async function showRegisters(target: MachineDebugger, cpu: number, typed: readonly string[]): Promise<void> {
  const registers = await target.getRegisters(cpu);
  const names = typed.flatMap((name) => (name === "all" ? Object.keys(registers) : name.toLowerCase()));
  const unknown = names.find((name) => !Object.hasOwn(registers, name));
  if (unknown) throw new CommandError(`There is no register '${unknown}'. "getregisters all" shows them all.`);
  print(names.map((name) => `${name} = 0x${hex(registers[name])}`));
}

function dumpLines(address: bigint, bytes: Uint8Array): string[] {
  return Array.from({ length: Math.ceil(bytes.length / BYTES_PER_LINE) }, (_, line) => {
    const offset = line * BYTES_PER_LINE;
    const digits = Buffer.from(bytes.subarray(offset, offset + BYTES_PER_LINE)).toString("hex");
    return `${hex(address + BigInt(offset))}:${digits.replace(/../g, " $&")}`;
  });
}

const SUBCOMMANDS: Subcommands<MachineDebugger> = {
  getregisters: {
    usage: `${describeOptions(CPU)} all|NAME…`,
    run(words, target) {
      const { values, operands } = parseOptions(words, CPU);
      takeOperands(operands.slice(0, 1), "NAME");
      return showRegisters(target, values.cpu ?? 0, operands);
    },
  },
  setregisters: {
    usage: `${describeOptions(CPU)} NAME=VALUE…`,
    run(words, target) {
      const { values, operands } = parseOptions(words, CPU);
      takeOperands(operands.slice(0, 1), "NAME=VALUE");
      const pairs = operands.map((operand) => readAll("a register", assignment, [operand]));
      const registers = pairs.map(([name, value]) => [name.toLowerCase(), readAll(name, wideNumber, [value])] as const);
      return target.setRegisters(values.cpu ?? 0, Object.fromEntries(registers));
    },
  },
  info: {
    usage: `${describeOptions(CPU)} cpum`,
    run(words, target) {
      const [{ cpu = 0 }, item] = parseArguments(words, CPU, "The item");
      if (!/^cpum(guest)?$/.test(item)) throw new CommandError(`There is no item '${item}'. The only one is cpum.`);
      return showRegisters(target, cpu, ["all"]);
    },
  },
  readmemory: {
    usage: `${describeOptions(MEMORY)} ADDRESS BYTES`,
    async run(words, target) {
      const [{ cpu = 0, physical }, from, count] = parseArguments(words, MEMORY, "ADDRESS", "BYTES");
      const [address, size] = [readAll("ADDRESS", wideNumber, [from]), readAll("BYTES", integer(), [count])];
      print(
        dumpLines(
          address,
          await (physical ? target.readPhysicalMemory(address, size) : target.readVirtualMemory(cpu, address, size)),
        ),
      );
    },
  },
  injectnmi: {
    usage: "",
    run(words, target) {
      takeOperands(words);
      return target.injectNMI();
    },
  },
  "dumpvmcore|dumpguestcore": {
    usage: "--filename FILE",
    run(words, target) {
      const [{ filename }] = parseArguments(words, { "filename|f": path() });
      return target.dumpGuestCore(required(filename, "--filename"));
    },
  },
  statistics: {
    usage: "[--pattern PATTERN|…]",
    async run(words, target) {
      const [{ pattern }] = parseArguments(words, { "pattern|p": namePatterns });
      const counters = Object.entries(await target.getStats()).filter(([name]) => pattern?.test(name) ?? true);
      const elements = counters.map(([name, count]) => `<Counter c="${count}" unit="count" name="${name}"/>`);
      print(['<?xml version="1.0" encoding="UTF-8" standalone="no"?>', "<Statistics>", ...elements, "</Statistics>"]);
    },
  },
};

export const debugvm: Command = {
  usage: usagesOf(SUBCOMMANDS, "VM"),
  examples: ["debian getregisters rip rsp cr3", "debian dumpvmcore --filename debian.core"],
  run(words, vbox) {
    const [name] = takeOperands(words.slice(0, 1), "VM");
    const run = chooseSubcommand(SUBCOMMANDS, words.slice(1));
    return withConsole(vbox.findMachine(name), (console) => run(console.debugger));
  },
};
