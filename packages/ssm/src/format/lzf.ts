// LZF blocks, as described in docs/saved-state-format.md. Both directions work in one fixed scratch area: the slack
// after each part lets them copy whole words without a check for the last few bytes.

const MAX_BLOCK_BYTES = 32768;
const MAX_LITERAL_RUN = 32;
const MAX_MATCH = 264;
const MIN_MATCH = 4;
const SLACK = 512;
const OUTPUT = MAX_BLOCK_BYTES + SLACK;
const HASH_BITS = 12;

const scratch = new Uint8Array(2 * OUTPUT);
const scratchView = new DataView(scratch.buffer);
const lastSeen = new Uint16Array(1 << HASH_BITS);

/**
 * @param block - At most 8 KiB, which is as far back as a match can reach.
 * @returns The packed block, valid until the next call into this module, or nothing if it would exceed `limit` bytes.
 */
export function compress(block: Uint8Array, limit: number): Uint8Array | undefined {
  scratch.set(block);
  lastSeen.fill(0);
  const end = pack(scratchView, lastSeen, block.length, OUTPUT + limit);
  return end < 0 ? undefined : scratch.subarray(OUTPUT, end);
}

/**
 * @param size - At most 32 KiB, as is `packed`.
 * @returns The block, valid until the next call into this module, or nothing unless it expands to exactly `size`.
 */
export function expand(packed: Uint8Array, size: number): Uint8Array | undefined {
  scratch.set(packed);
  return unpack(scratchView, packed.length, OUTPUT + size) ? scratch.subarray(OUTPUT, OUTPUT + size) : undefined;
}

/** @returns Where the output ends, or -1 if that is past `outputLimit`. */
function pack(memory: DataView, table: Uint16Array, inputEnd: number, outputLimit: number): number {
  let output = OUTPUT;
  let literalStart = 0;
  let misses = 0;
  for (let input = 1; input + MIN_MATCH <= inputEnd;) {
    const word = memory.getInt32(input, true);
    const slot = Math.imul(word, 0x9e3779b1 | 0) >>> (32 - HASH_BITS);
    const candidate = table[slot];
    table[slot] = input;
    if (memory.getInt32(candidate, true) !== word) {
      // The longer nothing matches, the wider the steps: data that does not compress costs little time.
      input += 1 + (misses++ >> 5);
      continue;
    }
    const distance = input - candidate;
    let matchEnd = input + MIN_MATCH;
    while (
      input > literalStart &&
      input > distance &&
      memory.getUint8(input - 1) === memory.getUint8(input - 1 - distance)
    ) {
      input--;
    }
    const longestEnd = Math.min(inputEnd, input + MAX_MATCH);
    while (matchEnd < longestEnd) {
      const difference = memory.getInt32(matchEnd, true) ^ memory.getInt32(matchEnd - distance, true);
      if (difference !== 0) {
        matchEnd += (31 - Math.clz32(difference & -difference)) >> 3;
        break;
      }
      matchEnd += 4;
    }
    matchEnd = Math.min(matchEnd, longestEnd);
    output = putLiterals(memory, literalStart, input, output);
    output = putMatch(memory, matchEnd - input, distance, output);
    input = literalStart = matchEnd;
    misses = 0;
  }
  const literals = inputEnd - literalStart;
  if (output + literals + Math.ceil(literals / MAX_LITERAL_RUN) > outputLimit) return -1;
  return putLiterals(memory, literalStart, inputEnd, output);
}

function putLiterals(memory: DataView, start: number, end: number, output: number): number {
  for (let input = start; input < end; input += MAX_LITERAL_RUN) {
    const run = Math.min(end - input, MAX_LITERAL_RUN);
    memory.setUint8(output++, run - 1);
    copyWords(memory, input, output, run);
    output += run;
  }
  return output;
}

function putMatch(memory: DataView, length: number, distance: number, output: number): number {
  const coded = length - 2;
  memory.setUint8(output++, (Math.min(coded, 7) << 5) | ((distance - 1) >> 8));
  if (coded >= 7) memory.setUint8(output++, coded - 7);
  memory.setUint8(output++, distance - 1);
  return output;
}

function unpack(memory: DataView, inputEnd: number, outputEnd: number): boolean {
  let input = 0;
  let output = OUTPUT;
  while (input < inputEnd && output < outputEnd) {
    const control = memory.getUint8(input++);
    if (control < MAX_LITERAL_RUN) {
      copyWords(memory, input, output, control + 1);
      input += control + 1;
      output += control + 1;
      continue;
    }
    let length = (control >> 5) + 2;
    if (length === 9) length += memory.getUint8(input++);
    const distance = ((control & 31) << 8) + memory.getUint8(input++) + 1;
    const from = output - distance;
    if (from < OUTPUT) return false;
    if (distance >= 4) {
      copyWords(memory, from, output, length);
    } else if (distance === 1) {
      const word = Math.imul(memory.getUint8(from), 0x01010101);
      for (let i = 0; i < length; i += 4) memory.setInt32(output + i, word, true);
    } else {
      for (let i = 0; i < length; i++) memory.setUint8(output + i, memory.getUint8(from + i));
    }
    output += length;
  }
  return input === inputEnd && output === outputEnd;
}

/** Copies forwards, and up to seven bytes too many. */
function copyWords(memory: DataView, from: number, to: number, length: number): void {
  let i = 0;
  do {
    memory.setInt32(to + i, memory.getInt32(from + i, true), true);
    memory.setInt32(to + i + 4, memory.getInt32(from + i + 4, true), true);
    i += 8;
  } while (i < length);
}
