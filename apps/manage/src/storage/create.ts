import { resolve } from "node:path";
import type { DeviceType, Medium, MediumVariant, Progress, VirtualBox } from "@vm/main";
import {
  describeOptions,
  parseArguments,
  type Parsed,
  parseOptions,
  readAll,
  required,
  takeOperands,
} from "../arguments/options.js";
import { readSmallFile } from "../arguments/text-files.js";
import {
  assignment,
  choice,
  flag,
  integer,
  list,
  map,
  onOff,
  path,
  type Reader,
  text,
  uuid,
} from "../arguments/values.js";
import type { Command } from "../command.js";
import { UsageError } from "../errors.js";
import { MIB } from "../output/fields.js";
import { showProgress } from "../output/progress.js";
import { print } from "../output/streams.js";
import { borrowMedium, KIND_HINT, mediumFormat, openMedium, setMediumId, splitKind } from "./media.js";

const VARIANTS = { Standard: "Standard", Fixed: "Fixed", Static: "Fixed", Stream: "VmdkStreamOptimized" } as const;

/** VBoxManage takes a list of flags, of which `Standard` is the empty one. */
const variantOf = <Variant>(table: Record<string, Variant | "Standard">): Reader<Variant | "Standard"> =>
  map(list(choice(table)), (flags) => flags.find((each) => each !== "Standard") ?? "Standard");

const IMAGE = { "format|o": mediumFormat, "variant|m": variantOf<MediumVariant>(VARIANTS) };

const CREATE = {
  "filename|f": path(),
  "size|s": integer("MIB", 1),
  "sizebyte|S": integer("BYTES", 1),
  "diffparent|d": text("UUID|FILE"),
  ...IMAGE,
  "variant|m": variantOf<MediumVariant | "RawDisk">({ ...VARIANTS, RawDisk: "RawDisk" }),
  "property|p": assignment,
  "property-file|P": assignment,
};

async function createRawDisk(
  vbox: VirtualBox,
  location: string,
  { occurrences }: Parsed<typeof CREATE>,
): Promise<Medium> {
  const rawDisk: { drive?: string; partitions?: number[]; relative?: boolean; bootSector?: Uint8Array } = {};
  for (const { name: option, value: pair } of occurrences) {
    if (option !== "property" && option !== "property-file") continue;
    const [name, value] = pair;
    const key = `${option} ${name.toLowerCase()}`;
    if (key === "property rawdrive") rawDisk.drive = resolve(value);
    else if (key === "property partitions") rawDisk.partitions = readAll(name, list(integer("N", 1)), [value]);
    else if (key === "property relative") rawDisk.relative = readAll(name, onOff, [value]);
    else if (key === "property-file bootsector") rawDisk.bootSector = await readSmallFile(value);
    else throw new UsageError(`A raw disk has no --${option} ${name}.`);
  }
  const drive = required(rawDisk.drive, "--property RawDrive=DEVICE");
  return showProgress(vbox.createRawDisk(location, { ...rawDisk, drive }));
}

async function create(
  vbox: VirtualBox,
  deviceType: DeviceType | undefined,
  parsed: Parsed<typeof CREATE>,
): Promise<Medium> {
  const { filename, size, sizebyte, diffparent, format, variant, ...properties } = parsed.values;
  const location = required(filename, "--filename");
  if (variant === "RawDisk") {
    if (format && format !== "VMDK") throw new UsageError("A raw disk needs --format VMDK.");
    return createRawDisk(vbox, location, parsed);
  }
  if (Object.keys(properties).length > 0) throw new UsageError("Only --variant RawDisk takes properties.");
  if (diffparent) return showProgress((await openMedium(vbox, diffparent)).createDiffStorage({ location, format }));
  const logicalSize = sizebyte ?? required(size, "--size") * MIB;
  return showProgress(vbox.createMedium({ location, format, variant, logicalSize, deviceType }));
}

export const createmedium: Command = {
  usage: [`${KIND_HINT} ${describeOptions(CREATE, "filename")}`],
  notes: ["A raw disk has the properties RawDrive, Partitions and Relative, and the file BootSector."],
  examples: [
    "disk --filename debian.vdi --size 10000",
    "disk --filename host.vmdk --variant RawDisk --property RawDrive=/dev/sdb --property Partitions=1,5",
  ],
  async run(words, vbox) {
    const parsed = parseOptions(words, CREATE);
    const [kind, rest] = splitKind(parsed.operands);
    takeOperands(rest);
    print(`Medium created. UUID: ${(await create(vbox, kind, parsed)).id}`);
  },
};

const CLONE = { ...IMAGE, "existing|E": flag };

export const clonemedium: Command = {
  usage: [`${KIND_HINT} UUID|FILE TARGET ${describeOptions(CLONE)}`],
  examples: ["box-disk001.vmdk debian.vdi --format VDI"],
  async run(words, vbox) {
    const { values, operands } = parseOptions(words, CLONE);
    const [kind, rest] = splitKind(operands);
    const [from, to] = takeOperands(rest, "The medium to copy", "TARGET");
    const { format, id } = await borrowMedium(vbox, from, kind, async (source) => {
      if (!values.existing) return showProgress(source.cloneTo({ ...values, location: resolve(to) }));
      const target = await openMedium(vbox, to, source.deviceType);
      await showProgress(source.copyInto(target));
      return target;
    });
    print(`Clone medium created in format '${format}'. UUID: ${id}`);
  },
};

const CONVERT = { ...IMAGE, "uuid|u": uuid };

export const convertfromraw: Command = {
  usage: [`FILE TARGET ${describeOptions(CONVERT)}`],
  examples: ["disk.img disk.vmdk --format VMDK --variant Stream"],
  async run(words, vbox) {
    const [{ uuid: id, ...image }, from, to] = parseArguments(words, CONVERT, "FILE", "TARGET");
    print(`Converting from raw image file="${from}" to file="${to}"...`);
    const copy = (source: Medium): Progress<Medium> => source.cloneTo({ ...image, location: resolve(to) });
    const target = await borrowMedium(vbox, from, "HardDisk", (source) => showProgress(copy(source)));
    const { location } = target;
    await target.close();
    if (id) await setMediumId(vbox, location, id);
  },
};
