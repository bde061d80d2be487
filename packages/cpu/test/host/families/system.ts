import { systemRows } from "../../../src/instructions/system/rows.js";
import { DS, ES, FS, GS, RSP } from "../../../src/state/architecture.js";
import type { Random } from "../../random.js";
import { CODE, codeBase, SELECTOR, usualSelectors } from "../address-space.js";
import { hostCpu } from "../host-cpu.js";
import { type Family, ignoreAmdsFaultDetails, type Trial } from "../judge.js";
import type { Snapshot } from "../snapshot.js";
import { littleEndian } from "../values.js";
import { branchTarget, setRm, setTopOfStack } from "./integer.js";

const KERNEL_SELECTORS = [0x10, 0x18];
const PAST_THE_TABLE = 0xfff3;

function randomSelector(random: Random, bitness: number, likely: number) {
  const { flatData, code64 } = SELECTOR;
  const usable = bitness === 16 || hostCpu().hasLocalSegments ? Object.values(SELECTOR) : [flatData, code64];
  if (random.oneIn(2)) return likely;
  return random.pick([...usable, ...KERNEL_SELECTORS, 0, PAST_THE_TABLE]) ^ (random.oneIn(4) ? random.below(4) : 0);
}

function prepare(trial: Trial, random: Random) {
  const { row, encoding, input } = trial;
  const { operandSize, bitness } = encoding;
  const [, usualCode, usualStack] = usualSelectors(bitness);
  const slots = (...values: (number | bigint)[]) =>
    Buffer.concat(values.map((value) => littleEndian(value, operandSize)));
  const [code, data] = [randomSelector(random, bitness, usualCode), randomSelector(random, bitness, usualStack)];
  // Which of two faults comes first differs between processors.
  const target = code === usualCode && data === usualStack ? branchTarget(trial, random) : CODE - codeBase(bitness);
  if (row.mnemonic === "pop") setTopOfStack(trial, slots(data));
  else if (row.mnemonic === "retf") setTopOfStack(trial, slots(target, code));
  else if (row.mnemonic === "iret") {
    setTopOfStack(trial, slots(target, code, random.word() & 0x20_3ed5, input.register(RSP) - 64n, data));
  } else if (/^(jmp|call)f$/.test(row.mnemonic)) setRm(trial, slots(target, code));
  else if (/^l.s$/.test(row.mnemonic)) setRm(trial, slots(random.bits(64), data));
  else setRm(trial, littleEndian(data, 2));
}

function reconcile({ row, encoding }: Trial, host: Snapshot, ours: Snapshot) {
  // The IRET that enters the signal handler may clear the RPL of a null selector.
  for (const segment of [ES, DS, FS, GS]) {
    if (host.selector(segment) === 0 && ours.selector(segment) < 4) ours.setSelector(segment, 0);
  }
  // Linux enters a 16-bit stack with its own upper half in RSP (espfix64), which a jump to 64-bit code reveals.
  if (encoding.bitness === 16) host.setRegister(RSP, BigInt.asUintN(32, host.register(RSP)));
  if (/^(arpl|callf|iret)$/.test(row.mnemonic)) ignoreAmdsFaultDetails(host, ours);
  // Bits 16 to 19 of LAR's result are undefined.
  if (row.mnemonic === "lar") for (const { bytes } of [host, ours]) bytes[8 * encoding.reg + 2] &= 0xf0;
  // AMD's processors ignore REX.W on a far pointer in memory, and Intel's read a 64-bit offset.
  if (hostCpu().isAmd && row.operands.includes("Mv") && encoding.operandSize === 8) host.bytes.copy(ours.bytes);
}

const ownKernel = "It reports on the host's kernel, and a guest in guests/ checks it.";
const ownProcessor = "Its result is each processor's own, and guests/features.asm checks it.";
const entersKernel = "It would enter the host's kernel, and a guest in guests/ checks it.";
const callsHypervisor = "It would call the hypervisor of the host, and hypervisor.test.ts checks it.";

export const systemFamily: Family = {
  rows: systemRows,
  encodings: (row) => (row.privileged ? 2 : 11),
  inputsPerEncoding: 6,
  unjudged: {
    ...Object.fromEntries(["smsw", "sldt", "str", "sgdt", "sidt"].map((mnemonic) => [mnemonic, ownKernel])),
    ...Object.fromEntries(["cpuid", "rdtsc", "rdtscp", "rdpmc"].map((mnemonic) => [mnemonic, ownProcessor])),
    ...Object.fromEntries(["syscall", "sysenter"].map((mnemonic) => [mnemonic, entersKernel])),
    ...Object.fromEntries(["vmcall", "vmmcall"].map((mnemonic) => [mnemonic, callsHypervisor])),
    sysexit: "AMD's processors lack it in long mode, and a guest in guests/ checks it.",
  },
  alwaysFaults: (row) => /^(in|out|sysret)/.test(row.mnemonic) || /[CD]y/.test(row.operands.join()),
  immediate: (row, random, size) => {
    // INT 80 is a system call.
    if (row.mnemonic === "int") return BigInt(random.pick([3, 4, random.below(0x80)]));
    if (row.mnemonic === "retf") return BigInt(random.below(0x40));
    if (row.operands[0] === "Iv")
      return BigInt(size === 2 ? random.pick([SELECTOR.code16, SELECTOR.code32]) : random.below(0x700));
    return undefined;
  },
  prepare,
  reconcile,
};
