import type { GuestMemory } from "@vm/pdm";
import { readDmaWords, writeDmaWords } from "../card.js";
import { obeyVerb, type CodecState } from "./codec.js";
import { GLOBAL, type Register, type RegisterFile } from "./registers.js";

const { CORBLBASE, CORBUBASE, CORBWP, CORBRP, CORBCTL, CORBSIZE } = GLOBAL;
const { RIRBLBASE, RIRBUBASE, RIRBWP, RIRBCTL, RIRBSTS, RIRBSIZE, ICOI, ICII, ICIS } = GLOBAL;
const POINTER_RESET = 0x8000;
const RING_RUN = 0x02;
const RESPONSE_INTERRUPT = 0x01;
const IMMEDIATE = { busy: 0x01, valid: 0x02 };
const RING_ENTRIES = [2, 16, 256, 256];

/** §3.3.21 and §3.3.27: the bit of CORBRP stays until the driver clears it, and that of RIRBWP reads as 0. */
export function followPointerResets(registers: RegisterFile): void {
  if (registers.has(CORBRP, POINTER_RESET)) registers.set(CORBRP, POINTER_RESET);
  if (registers.has(RIRBWP, POINTER_RESET)) registers.set(RIRBWP, 0);
}

/** §4.4: sends the codec all that waits in the command ring, and puts its answers in the response ring. */
export function runCommandRing(registers: RegisterFile, memory: GuestMemory, codec: CodecState): void {
  if (!registers.has(CORBCTL, RING_RUN) || registers.has(CORBRP, POINTER_RESET)) return;
  const entries = (size: Register): number => RING_ENTRIES[registers.get(size) & 3];
  const advance = (pointer: Register, size: Register): number => {
    registers.set(pointer, (registers.get(pointer) + 1) % entries(size));
    return registers.get(pointer);
  };
  while ((registers.get(CORBRP) - registers.get(CORBWP)) % entries(CORBSIZE) !== 0) {
    const [command] = readDmaWords(memory, registers.address(CORBLBASE, CORBUBASE) + 4 * advance(CORBRP, CORBSIZE), 1);
    const response = obeyVerb(codec, command);
    if (response === undefined || !registers.has(RIRBCTL, RING_RUN)) continue;
    writeDmaWords(memory, registers.address(RIRBLBASE, RIRBUBASE) + 8 * advance(RIRBWP, RIRBSIZE), [response, 0]);
    // §3.3.28: a pause in the responses interrupts as RINTCNT of them do, and here they all come at once.
    registers.setBits(RIRBSTS, RESPONSE_INTERRUPT);
  }
}

/** §3.4: one command without the rings. */
export function runImmediateCommand(registers: RegisterFile, codec: CodecState): void {
  if (!registers.has(ICIS, IMMEDIATE.busy)) return;
  const response = obeyVerb(codec, registers.get(ICOI));
  registers.set(ICII, response ?? 0);
  registers.set(ICIS, response === undefined ? 0 : IMMEDIATE.valid);
}
