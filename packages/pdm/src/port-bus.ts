/** The width in bytes of a port or MMIO access. */
export type AccessSize = 1 | 2 | 4;

/** A device's registers. Offsets count from the start of the range; values are unsigned and little-endian. */
export interface RegisterHandler {
  read(offset: number, size: AccessSize): number;
  write(offset: number, size: AccessSize, value: number): void;
}

/** A claim on a range of ports or addresses. */
export interface Mapping {
  unmap(): void;
}

interface PortRange {
  readonly first: number;
  readonly count: number;
  readonly handler: RegisterHandler;
}

const PORT_COUNT = 0x10000;

/** The 65,536 I/O ports. A port that nothing claims reads as ones and ignores writes. */
export class PortBus {
  private readonly ranges: PortRange[] = [];
  private readonly owners = new Array<PortRange | undefined>(PORT_COUNT).fill(undefined);

  /** Claims ports. A guest can make PCI ranges overlap, so a later claim hides an earlier one until it is unmapped. */
  map(first: number, count: number, handler: RegisterHandler): Mapping {
    if (!Number.isInteger(first) || !Number.isInteger(count) || first < 0 || count < 1 || first + count > PORT_COUNT) {
      throw new RangeError(`${count} ports from ${first} do not fit between port 0 and port 65535.`);
    }
    const range: PortRange = { first, count, handler };
    this.ranges.push(range);
    this.owners.fill(range, first, first + count);
    return { unmap: (): void => this.remove(range) };
  }

  /** An access that runs past the end of its range is split into halves. */
  read(port: number, size: AccessSize): number {
    const range = this.owners[port];
    if (range && port + size <= range.first + range.count) {
      return (range.handler.read(port - range.first, size) & (-1 >>> (32 - 8 * size))) >>> 0;
    }
    if (size === 1) return 0xff;
    const half = size === 4 ? 2 : 1;
    return (this.read(port, half) | (this.read(port + half, half) << (8 * half))) >>> 0;
  }

  write(port: number, size: AccessSize, value: number): void {
    const range = this.owners[port];
    if (range && port + size <= range.first + range.count) {
      range.handler.write(port - range.first, size, (value & (-1 >>> (32 - 8 * size))) >>> 0);
    } else if (size > 1) {
      const half = size === 4 ? 2 : 1;
      this.write(port, half, value);
      this.write(port + half, half, value >>> (8 * half));
    }
  }

  private remove(range: PortRange): void {
    const index = this.ranges.indexOf(range);
    if (index < 0) return;
    this.ranges.splice(index, 1);
    this.owners.fill(undefined);
    for (const other of this.ranges) this.owners.fill(other, other.first, other.first + other.count);
  }
}
