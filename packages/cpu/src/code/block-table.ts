import { END_BYTES, RECORD_BYTES } from "../interpreter/record.js";
import type { CpuState } from "../state/cpu-state.js";
import { BLOCK_ARENA, BLOCK_BUCKET_COUNT, BLOCK_BUCKETS, RUN } from "../state/layout.js";
import { VARIANT_SHIFT } from "../state/mode.js";
import type { Int } from "../wasm/value.js";
import { BLOCK, CAUTION, MAX_BLOCK_INSTRUCTIONS, type Block, type BlockSource } from "./block.js";

const HASH_SHIFT = 18;

/** The offset from `BLOCK_BUCKETS` of a chain. The second function is the same for generated code. */
function bucketOf(storage: number): number {
  return ((storage ^ (storage >>> HASH_SHIFT)) & (BLOCK_BUCKET_COUNT - 1)) << 2;
}

export function emitBucketOf(storage: Int): Int {
  return storage
    .xor(storage.shrU(HASH_SHIFT))
    .and(BLOCK_BUCKET_COUNT - 1)
    .shl(2);
}

function bytesFor(instructionCount: number): number {
  return BLOCK.records + instructionCount * RECORD_BYTES + END_BYTES;
}

/** The blocks in linear memory: their allocation, and the hash table that the dispatcher searches. */
export class BlockTable {
  private readonly state: CpuState;
  private readonly arenaEnd: number;
  private arenaUsed = BLOCK_ARENA;
  /** By how many records fit there. */
  private readonly freed = Array.from({ length: MAX_BLOCK_INSTRUCTIONS + 1 }, (): number[] => []);
  /** By `BLOCK.id`, which stays with the address: the block there, and how many records fit. */
  private objects: (Block | undefined)[] = [];
  private capacities: number[] = [];

  constructor(state: CpuState, arenaEnd: number) {
    this.state = state;
    this.arenaEnd = arenaEnd;
  }

  hasRoomFor(instructionCount: number): boolean {
    return this.canAllocate(instructionCount) || this.freedFor(instructionCount) !== undefined;
  }

  /** `RUN.age` when the block was last interpreted. */
  ageOf(block: Block): number {
    return this.state.get32(block.address + BLOCK.age);
  }

  at(address: number): Block {
    return this.objects[this.state.get32(address + BLOCK.id)]!;
  }

  find(storage: number, mode: number, variant: number): Block | undefined {
    const { state } = this;
    const key = mode | (variant << VARIANT_SHIFT);
    for (
      let address = state.get32(BLOCK_BUCKETS + bucketOf(storage));
      address;
      address = state.get32(address + BLOCK.next)
    ) {
      if (state.get32(address + BLOCK.storage) === (storage | 0) && state.get32(address + BLOCK.mode) === key)
        return this.at(address);
    }
    return undefined;
  }

  /** The caller makes room first, and writes the records. */
  add({ storage, secondPage, mode, probed }: BlockSource, length: number, instructionCount: number): Block {
    const { state } = this;
    const address =
      this.freed[instructionCount].pop() ??
      (this.canAllocate(instructionCount) ? this.allocate(instructionCount) : this.freedFor(instructionCount)!.pop()!);
    const bucket = BLOCK_BUCKETS + bucketOf(storage);
    const id = state.get32(address + BLOCK.id);
    for (let field = 0; field < BLOCK.records; field += 4) state.set32(address + field, 0);
    state.set32(address + BLOCK.id, id);
    state.set32(address + BLOCK.storage, storage);
    state.set32(address + BLOCK.mode, mode | ((probed?.variant ?? 0) << VARIANT_SHIFT));
    state.set32(address + BLOCK.secondPage, secondPage);
    state.set32(address + BLOCK.length, length);
    state.set32(address + BLOCK.instructionCount, instructionCount);
    state.set32(address + BLOCK.next, state.get32(bucket));
    state.set32(bucket, address);
    const block: Block = {
      address,
      storage,
      secondPage,
      mode,
      probed,
      length,
      instructionCount,
      translation: undefined,
      copies: 0,
      hasEntry: false,
      revisions: 0,
      caution: CAUTION.NONE,
    };
    this.objects[id] = block;
    return block;
  }

  /** Its records stay intact until the next `add`, so a block that is running can finish. */
  remove(block: Block): void {
    const { state } = this;
    let link = BLOCK_BUCKETS + bucketOf(block.storage);
    while (state.get32(link) !== block.address) link = state.get32(link) + BLOCK.next;
    state.set32(link, state.get32(block.address + BLOCK.next));
    // Others may still have it as their follower.
    state.set32(block.address + BLOCK.storage, 0);
    const id = state.get32(block.address + BLOCK.id);
    this.objects[id] = undefined;
    this.freed[this.capacities[id]].push(block.address);
  }

  clear(): void {
    this.state.bytes.fill(0, BLOCK_BUCKETS, BLOCK_BUCKETS + 4 * BLOCK_BUCKET_COUNT);
    this.state.bytes.fill(0, RUN.noBlock, RUN.noBlock + BLOCK.records);
    this.objects = [];
    this.capacities = [];
    for (const list of this.freed) list.length = 0;
    this.arenaUsed = BLOCK_ARENA;
  }

  private freedFor(instructionCount: number): number[] | undefined {
    return this.freed.find((list, capacity) => capacity >= instructionCount && list.length > 0);
  }

  private canAllocate(instructionCount: number): boolean {
    return this.arenaUsed + bytesFor(instructionCount) <= this.arenaEnd;
  }

  private allocate(instructionCount: number): number {
    const address = this.arenaUsed;
    this.arenaUsed += bytesFor(instructionCount);
    this.capacities.push(instructionCount);
    this.state.set32(address + BLOCK.id, this.objects.push(undefined) - 1);
    return address;
  }
}
