import { MAX_INSTRUCTION_LENGTH, type DecodeFailure } from "../decoder/decoder.js";
import type { Instruction } from "../decoder/instruction.js";
import type { Core } from "../engine/core.js";

import { ACCESS } from "../mmu/access.js";
import { NO_STORAGE } from "../mmu/physical-pages.js";
import { CS, VECTOR } from "../state/architecture.js";
import { SEGMENT, segmentField, STATE } from "../state/layout.js";
import { isSegmented } from "../state/mode.js";
import { Fault } from "../system/fault.js";
import { BLOCK, MAX_BLOCK_INSTRUCTIONS, MAX_INSTRUCTION_OFFSET, type Block, type BlockSource } from "./block.js";

/** Fetches and decodes the code at RIP. */
export class Fetcher {
  decodedInstructions = 0;
  private readonly core: Core;

  /** For an instruction whose bytes are not together in storage. */
  private readonly gathered = new Uint8Array(MAX_INSTRUCTION_LENGTH);

  constructor(core: Core) {
    this.core = core;
  }

  /** The linear address of RIP. */
  get address(): bigint {
    const { state } = this.core;
    return state.is64Bit ? state.rip : BigInt.asUintN(32, state.base(CS) + state.rip);
  }

  /**
   * The block at RIP, with its pages in the code TLB. It may throw a fault.
   * @returns `undefined` if the next instruction has to run alone: it is undefined, has a debug register on its page, is
   * not in plain memory, or lies near the limit of CS.
   */
  block(): Block | undefined {
    const { state, code, tlb, privilege } = this.core;
    const { mode, is64Bit } = state;
    const ip = state.get32(STATE.rip);
    const room = this.bytesBeforeLimit();
    const low = is64Bit ? ip : (ip + state.get32(segmentField(CS, SEGMENT.base))) | 0;
    const high = is64Bit ? state.get32(STATE.rip + 4) : 0;
    const storage = room > 0 ? this.enterPage(low, high) : NO_STORAGE;
    if (storage === NO_STORAGE) return undefined;

    const variant = tlb.variantOf(low, ACCESS.FETCH | privilege);
    let block = code.blocks.find(storage, mode, variant) ?? this.decodeBlock(storage, 0);
    if (block === "incomplete" || block?.secondPage) {
      const next = ((low | 0xfff) + 1) | 0;
      const fits = room > 0x1000 - (low & 0xfff);
      const secondPage = fits ? this.enterPage(next, next === 0 && is64Bit ? (high + 1) | 0 : high) : NO_STORAGE;
      if (secondPage === NO_STORAGE) return undefined;
      if (block === "incomplete" || block.secondPage !== secondPage) {
        if (block !== "incomplete" && code.hasCode(storage)) code.dropPage(storage);
        block = this.decodeBlock(storage, secondPage);
      }
    }
    return typeof block === "object" && block.length <= room ? block : undefined;
  }

  /**
   * The instruction at RIP, from whatever memory is there. It throws the fault that fetching or decoding raises.
   * @param onFetched - Called once its bytes are there, even if they turn out to be no instruction.
   */
  instruction(onFetched: () => void): Instruction {
    const { state, linear } = this.core;
    const { address, gathered } = this;
    const available = Math.min(this.bytesBeforeLimit(), MAX_INSTRUCTION_LENGTH);
    let decoded: Instruction | DecodeFailure = "incomplete";
    // The next page is touched only if the instruction reaches into it.
    for (let fetched = 0; decoded === "incomplete" && fetched < available;) {
      const at = BigInt.asUintN(state.is64Bit ? 64 : 32, address + BigInt(fetched));
      const end = Math.min(available, fetched + 0x1000 - Number(at & 0xfffn));
      linear.read(at, gathered.subarray(fetched, end), ACCESS.FETCH);
      decoded = this.core.decoder.decode(gathered, 0, (fetched = end), state.mode);
    }
    onFetched();
    if (typeof decoded === "string") throw new Fault(decoded === "undefined" ? VECTOR.UD : VECTOR.GP);
    return decoded;
  }

  /** Decodes a block again. Keeping its instructions would take far more memory than its records do. */
  instructionsOf(block: Block): Instruction[] {
    return this.decodeSource(block) as Instruction[];
  }

  private bytesBeforeLimit(): number {
    const { state } = this.core;
    return isSegmented(state.mode) ? state.limit(CS) + 1 - (state.get32(STATE.rip) >>> 0) : Infinity;
  }

  private enterPage(low: number, high: number): number {
    const access = ACCESS.FETCH | this.core.privilege;
    this.core.mmu.resolve(low, high, access);
    return this.core.tlb.lookUp(low, high, access);
  }

  private decodeBlock(storage: number, secondPage: number): Block | "incomplete" | undefined {
    const { state, code, interpreter, reporter } = this.core;
    const source = { storage, secondPage, mode: state.mode, probed: reporter?.probes.pageOf(this.address) };
    const instructions = this.decodeSource(source);
    if (typeof instructions === "string") return instructions === "incomplete" ? instructions : undefined;
    let length = 0;
    for (let index = 0; index < instructions.length; index++) length += instructions[index].length;
    const block = code.addBlock(source, length, instructions.length);
    const entry = interpreter.writeRecords(block.address + BLOCK.records, instructions, state.mode);
    state.set32(block.address + BLOCK.interpreter, entry);
    this.decodedInstructions += instructions.length;
    return block;
  }

  private decodeSource({ storage, secondPage, mode, probed }: BlockSource): Instruction[] | DecodeFailure {
    const instructions = this.decodeRun(storage, secondPage, mode);
    if (!probed || typeof instructions === "string") return instructions;
    let offset = storage & 0xfff;
    probed.storage.add(storage - offset);
    for (const instruction of instructions) {
      instruction.probe = this.core.reporter!.probes.counterAt(probed, offset);
      offset += instruction.length;
    }
    return instructions;
  }

  private decodeRun(storage: number, secondPage: number, mode: number): Instruction[] | DecodeFailure {
    const { bytes } = this.core.state;
    const pageEnd = storage - (storage & 0xfff) + 0x1000;
    if (secondPage) {
      const { gathered } = this;
      gathered.set(bytes.subarray(storage, pageEnd));
      gathered.set(bytes.subarray(secondPage, secondPage + gathered.length - (pageEnd - storage)), pageEnd - storage);
      const decoded = this.core.decoder.decode(gathered, 0, gathered.length, mode);
      return typeof decoded === "string" ? decoded : [decoded];
    }
    const instructions: Instruction[] = [];
    for (
      let position = storage;
      instructions.length < MAX_BLOCK_INSTRUCTIONS && position - storage <= MAX_INSTRUCTION_OFFSET;
    ) {
      const decoded = this.core.decoder.decode(bytes, position, pageEnd, mode);
      if (typeof decoded === "string") return instructions.length > 0 ? instructions : decoded;
      instructions.push(decoded);
      position += decoded.length;
      if (decoded.form.row.flow) break;
    }
    return instructions;
  }
}
