// Adaptive run-length Golomb-Rice coding: [MS-RDPRFX] §3.1.8.1.7.3, whose names the constants keep.
import { BitWriter } from "../bit-writer.js";

export type Entropy = "rlgr1" | "rlgr3";

const KPMAX = 80;
/** The adaptive parameters have this many fraction bits. */
const LSGR = 3;
const [UP_GR, DN_GR, UQ_GR, DQ_GR] = [4, 6, 3, 3];

/** No coefficient of a tile's 4,096 takes 32 bytes on average. */
const output = new Uint8Array(32 * 4096);

class GolombRiceWriter extends BitWriter {
  private krp = 1 << LSGR;

  writeGolombRice(value: number): void {
    const kr = this.krp >> LSGR;
    const quotient = value >> kr;
    let ones = quotient;
    for (; ones > 12; ones -= 12) this.write(0xfff, 12);
    this.write((((1 << ones) - 1) << (kr + 1)) | (value & ((1 << kr) - 1)), ones + 1 + kr);
    if (quotient !== 1) this.krp = adapt(this.krp, quotient === 0 ? -2 : quotient);
  }
}

export function encodeRlgr(values: Int16Array, entropy: Entropy): Uint8Array {
  const bits = new GolombRiceWriter(output);
  let kp = 1 << LSGR;
  for (let at = 0; at < values.length;) {
    if (kp >> LSGR) {
      let zeros = 0;
      for (; at < values.length && values[at] === 0; at++) zeros++;
      for (; zeros >= 1 << (kp >> LSGR); kp = adapt(kp, UP_GR)) {
        bits.write(0, 1);
        zeros -= 1 << (kp >> LSGR);
      }
      // A run always ends in a value. Decoders drop the one that lies past the end.
      const value = at < values.length ? values[at++] : 1;
      bits.write((1 << (kp >> LSGR)) | zeros, 1 + (kp >> LSGR));
      bits.write(value < 0 ? 1 : 0, 1);
      bits.writeGolombRice(Math.abs(value) - 1);
      kp = adapt(kp, -DN_GR);
    } else if (entropy === "rlgr1") {
      const folded = foldSign(values[at++]);
      bits.writeGolombRice(folded);
      kp = adapt(kp, folded ? -DQ_GR : UQ_GR);
    } else {
      const first = foldSign(values[at++]);
      const second = at < values.length ? foldSign(values[at++]) : 0;
      bits.writeGolombRice(first + second);
      bits.write(first, 32 - Math.clz32(first + second));
      if (first && second) kp = adapt(kp, -2 * DQ_GR);
      else if (!first && !second) kp = adapt(kp, 2 * UQ_GR);
    }
  }
  return bits.finish();
}

function adapt(parameter: number, step: number): number {
  return Math.max(0, Math.min(KPMAX, parameter + step));
}

function foldSign(value: number): number {
  return (value << 1) ^ (value >> 31);
}
