// The first unit of a saved machine, which says what to build: see docs/saved-states.md.
import { SavedStateError, type SavedStateReader, type Unit, type UnitReader, type UnitWriter } from "@vm/ssm";
import { refuseVirtualBoxMachine } from "@vm/ssm/guest";
import { MachineError } from "../errors.js";

export interface MachineDescription {
  /** The hardware settings: JSON values and byte arrays. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** The contents of the files that the settings name. */
  readonly files: ReadonlyMap<string, Uint8Array>;
}

const UNIT = { name: "machine", version: 1 };
const PIECE_BYTES = 2 ** 20;
/** A file up to this size, as most kernels and initrds are, is read without a second copy. */
const TRUSTED_BYTES = 32 * PIECE_BYTES;
const MAX_FILES = 4096;
const MAX_NAME_BYTES = 32_768;
/** More than fits in the largest guest. */
const MAX_TOTAL_BYTES = 3 * 2 ** 30;

/** A live save writes it in its first pass, so that a teleport's target can build the machine before the RAM comes. */
export function createDescriptionUnit(description: MachineDescription, live: boolean): Unit {
  const write = (writer: UnitWriter): Promise<void> => writeDescription(writer, description);
  const expectedBytes = [...description.files.values()].reduce((sum, bytes) => sum + bytes.length, 0);
  return { ...UNIT, expectedBytes, ...(live ? { saveLive: write, vote: () => "done" } : { save: write }) };
}

/** A byte array in the settings is stored as a file without a name, and `{ "$bytes": INDEX }` stands in its place. */
async function writeDescription(writer: UnitWriter, description: MachineDescription): Promise<void> {
  const files = [...description.files];
  const toJson = (value: unknown): unknown => {
    if (value instanceof Uint8Array) return { $bytes: files.push(["", value]) - 1 };
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(toJson);
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, toJson(member)]));
  };
  writer.string(JSON.stringify(toJson(description.settings)));
  writer.u32(files.length);
  for (const [name, bytes] of files) {
    writer.string(name);
    writer.u32(bytes.length);
    for (let offset = 0; offset < bytes.length; offset += PIECE_BYTES) {
      writer.bytes(bytes.subarray(offset, offset + PIECE_BYTES));
      await writer.drain();
    }
  }
}

/** Nothing in it is used before its checksum is known to be good. */
export async function readDescription(reader: SavedStateReader): Promise<MachineDescription> {
  refuseVirtualBoxMachine(reader.header);
  const unit = await findUnit(reader);
  await unit.prefetch(PIECE_BYTES + 8);
  const json = unit.string();
  const files = await readFiles(unit);
  if (await unit.prefetch(1)) unit.fail("There is data after the last file");
  await unit.prefetch();
  return { settings: parseSettings(unit, json, files), files: new Map(files.filter(([name]) => name !== "")) };
}

async function findUnit(reader: SavedStateReader): Promise<UnitReader> {
  let unit = await reader.nextUnit();
  if (unit?.name === "SSM") unit = await reader.nextUnit(); // The container's own.
  if (unit?.name !== UNIT.name) {
    throw new MachineError("MACHINE_CANNOT_RESUME", "The saved state does not hold a machine. See vm-ssm inspect.");
  }
  if (unit.version <= UNIT.version) return unit;
  const problem = `A unit is saved as version ${unit.version}, and this release reads up to version ${UNIT.version}`;
  const remedy = "Load it with the release that wrote it.";
  throw new SavedStateError("SSM_UNIT_TOO_NEW", problem, { unit, offset: reader.offset, remedy });
}

async function readFiles(unit: UnitReader): Promise<[name: string, bytes: Uint8Array][]> {
  const files: [string, Uint8Array][] = [];
  const count = unit.u32();
  if (count > MAX_FILES) unit.fail(`${count} files are over the limit of ${MAX_FILES}`);
  for (let total = 0; files.length < count;) {
    await unit.prefetch(MAX_NAME_BYTES + 8);
    const name = unit.string(MAX_NAME_BYTES);
    const length = unit.u32();
    if ((total += length) > MAX_TOTAL_BYTES) unit.fail("The files are over the limit of 3 GiB");
    files.push([name, await readBytes(unit, length)]);
  }
  return files;
}

/** Past a start, the array grows with the data that is there, not with the length that is claimed. */
async function readBytes(unit: UnitReader, length: number): Promise<Uint8Array> {
  let bytes = new Uint8Array(Math.min(length, TRUSTED_BYTES));
  for (let offset = 0; offset < length; offset += PIECE_BYTES) {
    if (offset === bytes.length) {
      const grown = new Uint8Array(Math.min(length, 4 * offset));
      grown.set(bytes);
      bytes = grown;
    }
    const piece = bytes.subarray(offset, offset + PIECE_BYTES);
    await unit.prefetch(piece.length);
    unit.bytesInto(piece);
  }
  return bytes;
}

function parseSettings(unit: UnitReader, json: string, files: [string, Uint8Array][]): Record<string, unknown> {
  try {
    const settings: unknown = JSON.parse(json, (_key, value: { $bytes?: number } | null) =>
      value?.$bytes === undefined ? value : files[value.$bytes][1],
    );
    if (typeof settings === "object" && settings !== null) return { ...settings };
  } catch {
    // Refused below.
  }
  return unit.fail("The settings are not a JSON object");
}
