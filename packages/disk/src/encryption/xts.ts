import { isZero, SECTOR_SIZE } from "../bytes.js";
import type { DiskCiphers } from "../files.js";

const WORDS_PER_BLOCK = 4;
const WORDS_PER_SECTOR = SECTOR_SIZE / 4;
/** x^128 = x^7 + x^2 + x + 1. */
const REDUCTION = 0x87;

const bytesOf = (words: Int32Array): Uint8Array => new Uint8Array(words.buffer);

/**
 * AES-XTS (IEEE 1619) with a sector's number as its tweak, which is called plain64. It is built on the host's bare AES,
 * so that a request takes two calls of that however many sectors it has.
 */
export class Xts {
  private readonly dataKey: Uint8Array;
  private readonly tweakKey: Uint8Array;

  constructor(
    private readonly ciphers: DiskCiphers,
    key: Uint8Array,
  ) {
    this.dataKey = key.subarray(0, key.length / 2);
    this.tweakKey = key.subarray(key.length / 2);
  }

  /** Whole sectors from a byte offset on, or the first blocks of one sector. */
  encrypt(offset: number, plain: Uint8Array): Uint8Array {
    return this.apply("encrypt", offset, plain);
  }

  /** A sector that was never written is stored as zeros, which no encryption gives, and stays zeros. */
  decrypt(offset: number, stored: Uint8Array): Uint8Array {
    const plain = this.apply("decrypt", offset, stored);
    for (let at = 0; at < stored.length; at += SECTOR_SIZE) {
      if (isZero(stored.subarray(at, at + SECTOR_SIZE))) plain.fill(0, at, at + SECTOR_SIZE);
    }
    return plain;
  }

  private apply(direction: "encrypt" | "decrypt", offset: number, input: Uint8Array): Uint8Array {
    const tweaks = this.tweaksFrom(offset / SECTOR_SIZE, Math.ceil(input.length / SECTOR_SIZE));
    const words = new Int32Array(input.length / 4);
    const mask = (bytes: Uint8Array): Uint8Array => {
      bytesOf(words).set(bytes);
      for (let i = 0; i < words.length; i++) words[i] ^= tweaks[i];
      return bytesOf(words);
    };
    return mask(this.ciphers.aes(direction, this.dataKey, mask(input)));
  }

  /** One for each block: the sector's encrypted number, doubled in GF(2^128) from block to block. */
  private tweaksFrom(firstSector: number, sectorCount: number): Int32Array {
    const firsts = new Int32Array(WORDS_PER_BLOCK * sectorCount);
    for (let i = 0; i < sectorCount; i++) {
      firsts[WORDS_PER_BLOCK * i] = firstSector + i;
      firsts[WORDS_PER_BLOCK * i + 1] = (firstSector + i) / 2 ** 32;
    }
    bytesOf(firsts).set(this.ciphers.aes("encrypt", this.tweakKey, bytesOf(firsts)));

    const tweaks = new Int32Array(WORDS_PER_SECTOR * sectorCount);
    for (let sector = 0; sector < sectorCount; sector++) {
      const start = WORDS_PER_SECTOR * sector;
      for (let i = 0; i < WORDS_PER_BLOCK; i++) tweaks[start + i] = firsts[WORDS_PER_BLOCK * sector + i];
      for (let at = start; at < start + WORDS_PER_SECTOR - WORDS_PER_BLOCK; at += WORDS_PER_BLOCK) {
        tweaks[at + 4] = (tweaks[at] << 1) ^ ((tweaks[at + 3] >> 31) & REDUCTION);
        tweaks[at + 5] = (tweaks[at + 1] << 1) | (tweaks[at] >>> 31);
        tweaks[at + 6] = (tweaks[at + 2] << 1) | (tweaks[at + 1] >>> 31);
        tweaks[at + 7] = (tweaks[at + 3] << 1) | (tweaks[at + 2] >>> 31);
      }
    }
    return tweaks;
  }
}
