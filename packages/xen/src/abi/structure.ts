/** `long` is as wide as the guest's pointers. A number stands for so many bytes of an array. */
type MemberType = "u8" | "u16" | "u32" | "u64" | "long";
export type Members = Readonly<Record<string, MemberType | number>>;

export type Values<M extends Members> = {
  [Name in keyof M as M[Name] extends MemberType ? Name : never]: M[Name] extends "u64" | "long" ? bigint : number;
};

const WIDTHS = { u8: 1, u16: 2, u32: 4, u64: 8 };

/** A C structure, laid out as the compilers of 32-bit or of 64-bit guests do it. */
export class Layout<M extends Members> {
  readonly size: number;
  readonly offsets = {} as Record<keyof M, number>;
  private readonly scalars: { name: string; offset: number; width: number; isBig: boolean }[] = [];

  constructor(members: M, longBytes: 4 | 8) {
    let end = 0;
    let largestAlignment = 1;
    for (const [name, type] of Object.entries(members)) {
      const isScalar = typeof type !== "number";
      const width = !isScalar ? type : type === "long" ? longBytes : WIDTHS[type];
      const alignment = isScalar ? Math.min(width, longBytes) : 1;
      const offset = roundUp(end, alignment);
      this.offsets[name as keyof M] = offset;
      if (isScalar) this.scalars.push({ name, offset, width, isBig: type === "u64" || type === "long" });
      end = offset + width;
      largestAlignment = Math.max(largestAlignment, alignment);
    }
    this.size = roundUp(end, largestAlignment);
  }

  decode(bytes: Uint8Array): Values<M> {
    const values: Record<string, number | bigint> = {};
    for (const { name, offset, width, isBig } of this.scalars) {
      let value = 0n;
      for (let index = width - 1; index >= 0; index--) value = (value << 8n) | BigInt(bytes[offset + index]);
      values[name] = isBig ? value : Number(value);
    }
    return values as Values<M>;
  }

  /** Stores the given members in `bytes`, and leaves the others as they are. */
  encode(values: Partial<Values<M>>, bytes: Uint8Array = new Uint8Array(this.size)): Uint8Array {
    for (const { name, offset, width } of this.scalars) {
      const value = (values as Record<string, number | bigint | undefined>)[name];
      if (value === undefined) continue;
      let rest = BigInt(value);
      for (let index = 0; index < width; index++, rest >>= 8n) bytes[offset + index] = Number(rest & 0xffn);
    }
    return bytes;
  }
}

/** A structure's layout for each width of guest. */
export type Structure<M extends Members> = Readonly<Record<32 | 64, Layout<M>>>;

export function structure<const M extends Members>(members: M): Structure<M> {
  return { 32: new Layout(members, 4), 64: new Layout(members, 8) };
}

function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
