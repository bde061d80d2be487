/** `VM_CPU_SEED` gives other cases, and `VM_CPU_SCALE` multiplies their number, which a quick run quarters. */
const SEED = process.env.VM_CPU_SEED ?? "";
const SCALE = Number(process.env.VM_CPU_SCALE ?? (process.env.VM_FULL_TESTS === "1" ? 1 : 0.25));

export const scaled = (count: number) => Math.ceil(count * SCALE);

/** A repeatable stream of numbers. Each test names its own, so that running it alone changes nothing. */
export class Random {
  private counter = 0;

  constructor(name: string) {
    for (const character of SEED + name) this.counter = this.word() ^ character.charCodeAt(0);
  }

  /** A Weyl sequence through MurmurHash3's finalizer. */
  word() {
    let mixed = (this.counter = (this.counter + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return (mixed ^ (mixed >>> 16)) >>> 0;
  }

  below(limit: number) {
    return this.word() % limit;
  }

  /** Both ends are included. */
  between(low: number, high: number) {
    return low + this.below(high - low + 1);
  }

  oneIn(count: number) {
    return this.below(count) === 0;
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.below(items.length)];
  }

  bits(count: number) {
    return BigInt.asUintN(count, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  bytes(count: number) {
    const words = new Uint32Array(Math.ceil(count / 4));
    for (let index = 0; index < words.length; index++) words[index] = this.word();
    return Buffer.from(words.buffer, 0, count);
  }
}
