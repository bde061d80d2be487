import type { Machine } from "@vm/main";
import { exportAppliance, type ExportedSystem } from "@vm/main/appliance";
import { describeOptions, type Occurrence, parseOptions, required, takeOperands } from "../arguments/options.js";
import { readPasswords, readTextFile } from "../arguments/text-files.js";
import { flag, integer, list, oneOf, path, text } from "../arguments/values.js";
import type { Command } from "../command.js";
import { CommandError, UsageError } from "../errors.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";

const OPTIONS = {
  "output|o": path("FILE.ova|FILE.ovf"),
  ovf10: flag,
  ovf20: flag,
  "manifest|m": flag,
  "iso|I": flag,
  "options|O": list(oneOf("manifest", "iso", "nomacs", "nomacsbutnat")),
  "vsys|s": integer(),
  "vmname|V": text("NAME"),
  "description|d": text(),
  "product|p": text(),
  "producturl|P": text("URL"),
  "vendor|n": text(),
  "vendorurl|N": text("URL"),
  "version|v": text(),
  "eula|e": text(),
  "eulafile|E": path(),
};

const REFUSED = { "legacy09|ovf09": flag, opc10: flag };

const FIELDS: Readonly<Record<string, Exclude<keyof ExportedSystem, "machine">>> = {
  vmname: "name",
  description: "description",
  product: "product",
  producturl: "productUrl",
  vendor: "vendor",
  vendorurl: "vendorUrl",
  version: "version",
  eula: "license",
};

async function systemsOf(
  machines: Machine[],
  options: readonly Occurrence<typeof OPTIONS & typeof REFUSED>[],
): Promise<ExportedSystem[]> {
  const systems = machines.map((machine) => ({ machine }));
  let [system] = systems;
  for (const { name, value, typed } of options) {
    if (name === "legacy09" || name === "opc10")
      throw new CommandError(`${typed} is not supported. Use --ovf10 or --ovf20.`);
    if (name === "vsys") system = systems[value];
    if (!system) throw new UsageError(`--vsys goes from 0 to ${systems.length - 1}.`);
    if (name === "eulafile") Object.assign(system, { license: await readTextFile(value) });
    else if (name in FIELDS) Object.assign(system, { [FIELDS[name]]: value });
  }
  return systems;
}

/** An encrypted disk is exported in the clear, for which its password is asked. */
async function askPasswords(machines: readonly Machine[]): Promise<Record<string, string>> {
  const idsOf = (machine: Machine): string[] =>
    machine.settings.storageControllers
      .flatMap(({ attachments }) => attachments)
      .flatMap((attachment) => machine.getMedium(attachment)?.getEncryptionSettings()?.passwordId ?? []);
  const ids = [...new Set(machines.flatMap(idsOf))];
  const passwords = await readPasswords(...ids.map((id): [string, string] => ["-", `Password for the ID '${id}'`]));
  return Object.fromEntries(ids.map((id, index) => [id, passwords[index] ?? ""]));
}

export const exportCommand: Command = {
  usage: [`VM… ${describeOptions(OPTIONS, "output")}`],
  notes: ["The options after --vsys are for that machine, by default the first."],
  examples: ["debian --output debian.ova --manifest", "debian -o debian.ovf --vsys 0 --product Debian --version 12"],
  async run(words, vbox) {
    const { values, occurrences, operands } = parseOptions(words, { ...OPTIONS, ...REFUSED });
    takeOperands(operands.slice(0, 1), "VM");
    const output = required(values.output, "--output");
    const machines = operands.map((name) => vbox.findMachine(name));
    const flags = occurrences.flatMap((option) => (option.name === "options" ? option.value : [option.name]));
    const progress = exportAppliance(vbox, await systemsOf(machines, occurrences), output, {
      ovfVersion: values.ovf20 ? "2.0" : "1.0",
      manifest: flags.includes("manifest"),
      includeDvds: flags.includes("iso"),
      keepMacs: flags.includes("nomacs") ? "None" : flags.includes("nomacsbutnat") ? "NAT" : "All",
      passwords: await askPasswords(machines),
    });
    await showProgress(progress);
    print(`Successfully exported ${machines.length} machine(s).`);
  },
};
