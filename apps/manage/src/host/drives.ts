import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CommandError } from "../errors.js";
import { fieldLines, MIB } from "../output/fields.js";

/** Linux counts in these here, whatever a drive's own sectors are. */
const SECTOR_BYTES = 512;

function read(...segments: string[]): string | undefined {
  const path = join(...segments);
  return existsSync(path) ? readFileSync(path, "utf8").trim() : undefined;
}

const mebibytes = (sectors = "0"): string => `${Math.floor((Number(sectors) * SECTOR_BYTES) / MIB)} MiB`;

function partitionLines(drive: string): string[] {
  const partitions = readdirSync(drive)
    .map((name) => ({ folder: join(drive, name), number: Number(read(drive, name, "partition")) }))
    .filter(({ number }) => number > 0)
    .sort((one, other) => one.number - other.number);
  return partitions.flatMap(({ folder, number }) =>
    fieldLines(14, [
      [`Partition ${number}`, `${mebibytes(read(folder, "size"))} from ${mebibytes(read(folder, "start"))}`],
    ]),
  );
}

/** The drives and partitions that a raw disk can stand for, from sysfs. No drive is opened. */
export function describeHostDrives(blockFolder = "/sys/block"): string[] {
  if (!existsSync(blockFolder)) throw new CommandError("The host's drives can be listed only on Linux.");
  const names = readdirSync(blockFolder).filter((name) => Number(read(blockFolder, name, "size")) > 0);
  return names.flatMap((name) => [
    ...fieldLines(14, [
      ["Drive", `/dev/${name}`],
      ["Model", read(blockFolder, name, "device/model")],
      ["Size", mebibytes(read(blockFolder, name, "size"))],
      ["Sector Size", read(blockFolder, name, "queue/logical_block_size")],
    ]),
    ...partitionLines(join(blockFolder, name)),
    "",
  ]);
}
