export const SECTOR_SIZE = 512;

export interface FloppyFormat {
  readonly cylinders: number;
  readonly heads: number;
  readonly sectors: number;
  /** The value of the data rate register at which it can be read. */
  readonly rate: number;
  readonly driveType: number;
}

const RATE = { kbit500: 0, kbit300: 1, kbit250: 2, mbit1: 3 };
/** As the CMOS has them. */
const DRIVE = { kib1200: 2, kib1440: 4, kib2880: 5 };

const format = (cylinders: number, heads: number, sectors: number, rate: number, driveType: number): FloppyFormat => ({
  cylinders,
  heads,
  sectors,
  rate,
  driveType,
});

const HIGH_DENSITY = format(80, 2, 18, RATE.kbit500, DRIVE.kib1440);
const FORMATS = [
  format(40, 1, 8, RATE.kbit300, DRIVE.kib1200),
  format(40, 1, 9, RATE.kbit300, DRIVE.kib1200),
  format(40, 2, 8, RATE.kbit300, DRIVE.kib1200),
  format(40, 2, 9, RATE.kbit300, DRIVE.kib1200),
  format(80, 2, 9, RATE.kbit250, DRIVE.kib1440),
  format(80, 2, 15, RATE.kbit500, DRIVE.kib1200),
  HIGH_DENSITY,
  format(80, 2, 21, RATE.kbit500, DRIVE.kib1440),
  format(82, 2, 21, RATE.kbit500, DRIVE.kib1440),
  format(80, 2, 36, RATE.mbit1, DRIVE.kib2880),
];

const sizeOf = ({ cylinders, heads, sectors }: FloppyFormat): number => cylinders * heads * sectors * SECTOR_SIZE;

/** An image of no standard size, such as a lone boot sector, is the start of a 1.44 or 2.88 MB disk. */
export function formatOf(size: number): FloppyFormat | undefined {
  const exact = FORMATS.find((known) => sizeOf(known) === size);
  return exact ?? [HIGH_DENSITY, FORMATS.at(-1)!].find((known) => sizeOf(known) > size);
}

/** The CMOS code of the drive for an image of this size, or `undefined` if it is too large for any. */
export function floppyDriveType(size: number): number | undefined {
  return formatOf(size)?.driveType;
}
