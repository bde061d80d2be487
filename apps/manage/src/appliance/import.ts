import { basename, resolve } from "node:path";
import type { VirtualBox } from "@vm/main";
import { readAppliance, type VirtualSystem } from "@vm/main/appliance";
import { describeOptions, type Occurrence, parseOptions, takeOperands } from "../arguments/options.js";
import { flag, integer, list, oneOf, path, text } from "../arguments/values.js";
import type { Command } from "../command.js";
import { CommandError, UsageError } from "../errors.js";
import { showProgress } from "../output/progress.js";
import { print, printNote, printWarning } from "../output/streams.js";
import { describeUnits, type Unit, unitsOf } from "./units.js";

const OPTIONS = {
  "dry-run|n": flag,
  "options|O": list(oneOf("keepallmacs", "keepnatmacs", "importtovdi")),
  "vsys|s": integer(),
  "vmname|V": text("NAME"),
  "ostype|o": text("TYPE"),
  "group|g": text("/GROUP"),
  "settingsfile|S": path(),
  "basefolder|p": path("DIR"),
  "description|d": text(),
  "memory|m": integer("MIB", 1),
  "cpus|c": integer("N", 1),
  "eula|L": oneOf("show", "accept"),
  "unit|u": integer(),
  "ignore|x": flag,
  "disk|D": text("FILE"),
};

type Option = Occurrence<typeof OPTIONS>;

/** A machine of the appliance, and what the command line has chosen for it. */
class Choice {
  readonly units: Unit[];
  readonly ignored = new Set<Unit>();
  eula: "show" | "accept" | undefined;
  private unit: Unit | undefined;

  constructor(
    private readonly vbox: VirtualBox,
    readonly system: VirtualSystem,
  ) {
    this.units = unitsOf(vbox, system);
  }

  apply(option: Option): void {
    const { system } = this;
    if (option.name === "vmname") system.settings.name = option.value;
    else if (option.name === "ostype") system.settings.osTypeId = this.vbox.getGuestOSType(option.value).id;
    else if (option.name === "group") system.settings.groups = [option.value];
    else if (option.name === "description") system.settings.description = option.value;
    else if (option.name === "memory") system.settings.memorySize = option.value;
    else if (option.name === "cpus") system.settings.cpuCount = option.value;
    else if (option.name === "settingsfile") system.settingsFile = option.value;
    else if (option.name === "basefolder") system.baseFolder = option.value;
    else if (option.name === "eula") this.eula = option.value;
    else if (option.name === "unit") this.unit = pick(this.units, option);
    else if (option.name === "ignore") this.ignore();
    else if (option.name === "disk") this.placeImage(option.value);
  }

  private ignore(): void {
    if (!this.unit?.ignore) throw new UsageError("--ignore must follow the --unit of a device. --dry-run lists them.");
    this.unit.ignore();
    this.ignored.add(this.unit);
  }

  /** A bare name is in the machine's folder. */
  private placeImage(location: string): void {
    if (!this.unit?.image) throw new UsageError("--disk must follow the --unit of an image. --dry-run lists them.");
    this.unit.image.location = basename(location) === location ? location : resolve(location);
  }
}

function pick<Item>(items: readonly Item[], { typed, value }: { typed: string; value: number }): Item {
  if (value < items.length) return items[value];
  throw new UsageError(`There is no ${typed} ${value}: the numbers go from 0 to ${items.length - 1}.`);
}

function preferVdi({ images }: VirtualSystem): void {
  for (const image of images) {
    if (image.deviceType === "HardDisk") image.location = `${image.location.replace(/\.\w+$/, "")}.vdi`;
  }
}

function requireAgreement(choices: readonly Choice[]): void {
  const open = choices.findIndex(({ system, eula }) => system.product.license && eula !== "accept");
  if (open < 0) return;
  const option = `--vsys ${open} --eula`;
  throw new CommandError(
    `The appliance has a licence. Read it with "${option} show", and agree with "${option} accept".`,
  );
}

export const importCommand: Command = {
  usage: [`FILE ${describeOptions(OPTIONS)}`],
  notes: [
    "The options after --vsys are for that machine, by default the first. Those after --unit are for that device.",
  ],
  examples: ["debian.ova --dry-run", "debian.ova --vsys 0 --vmname debian --memory 1024"],
  async run(words, vbox) {
    const { values, occurrences, operands } = parseOptions(words, OPTIONS);
    const file = resolve(...takeOperands(operands, "FILE"));
    const flags = occurrences.flatMap((option) => (option.name === "options" ? option.value : []));
    const appliance = await readAppliance(vbox, file);
    printNote(`Interpreting ${file}...`);
    appliance.warnings.forEach(printWarning);
    printNote("OK.");

    if (flags.includes("importtovdi")) appliance.systems.forEach(preferVdi);
    const choices = appliance.systems.map((system) => new Choice(vbox, system));
    let [choice] = choices;
    for (const option of occurrences) {
      if (option.name === "vsys") choice = pick(choices, option);
      else choice.apply(option);
    }
    print(
      choices.flatMap(({ units, ignored }, vsys) => [
        `Virtual system ${vsys}:`,
        ...describeUnits(units, ignored, vsys),
      ]),
    );
    const toShow = choices.filter(({ eula }) => eula === "show");
    print(toShow.flatMap(({ system }) => ["", system.product.license ?? "There is no licence."]));
    if (values["dry-run"] || toShow.length > 0) return;
    requireAgreement(choices);

    const keepMacs = flags.includes("keepallmacs") ? "All" : flags.includes("keepnatmacs") ? "NAT" : undefined;
    const machines = await showProgress(appliance.importMachines({ keepMacs }));
    machines.flatMap((machine) => machine.getWarnings()).forEach(printWarning);
    print("Successfully imported the appliance.");
  },
};
