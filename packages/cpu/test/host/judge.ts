import { GENERAL_REGISTERS } from "@vm/pdm";
import { describe, expect, test } from "vitest";
import { type Form, parseRow } from "../../src/decoder/opcode-map.js";
import type { Row } from "../../src/decoder/row.js";
import { RSP, VECTOR } from "../../src/state/architecture.js";
import { Random, scaled } from "../random.js";
import { type Bitness, CODE } from "./address-space.js";
import { describeInstruction, explainDifference, normalize } from "./compare.js";
import { EmulatedCpu } from "./emulated-cpu.js";
import { encode, type Encoding, ENTRY, existsIn } from "./encoder.js";
import { hasHostCpu, hostCpu, INT3 } from "./host-cpu.js";
import { placeOperand, randomSnapshot } from "./inputs.js";
import type { Snapshot } from "./snapshot.js";

/** One run of one encoding. */
export interface Trial {
  row: Row;
  encoding: Encoding;
  instruction: ReturnType<typeof describeInstruction>;
  input: Snapshot;
  /** The linear address of the memory operand, unless there is none or it was left to chance. */
  address: number | undefined;
}

/** How the rows of one family are judged. */
export interface Family {
  rows: readonly Row[];
  /** For each row, at scale 1. */
  encodings: (row: Row) => number;
  inputsPerEncoding: number;
  /** Why the host cannot judge a row, by its mnemonic or by `nameOf`. */
  unjudged: Record<string, string>;
  /** Rows that rightly never run to their end in user mode. Privileged rows need not be named. */
  alwaysFaults?: (row: Row) => boolean;
  /** A better immediate than a random one. */
  immediate?: (row: Row, random: Random, size: number) => bigint | undefined;
  /** Completes `trial.input`, whose general registers, flags and memory are random. */
  prepare(trial: Trial, random: Random): void;
  /** Changes the two outcomes so that they agree wherever processors may differ. */
  reconcile: (trial: Trial, host: Snapshot, ours: Snapshot) => void;
}

export const nameOf = (row: Row) => `${row.mnemonic} ${row.operands.join(",")} (${row.encoding})`;

export const reasonNotToJudge = ({ unjudged }: Family, row: Row): string | undefined =>
  unjudged[nameOf(row)] ?? unjudged[row.mnemonic];

/** Makes some bits of both outcomes' flags equal. */
export function ignoreFlags(host: Snapshot, ours: Snapshot, flags: number) {
  host.flags &= ~flags;
  ours.flags &= ~flags;
}

/** For an instruction whose steps AMD takes in another order than Intel: on an AMD host, only the fault must agree. */
export function ignoreAmdsFaultDetails(host: Snapshot, ours: Snapshot) {
  if (hostCpu().isAmd && host.vector === ours.vector && host.vector !== VECTOR.BP) host.bytes.copy(ours.bytes);
}

/** Intel SDM vol. 3A, "Limit Checking": an access across the end of a 4 GiB segment may fault there, or wrap. */
function reconcileWrap({ encoding }: Trial, host: Snapshot, ours: Snapshot) {
  const wraps = encoding.bitness !== 64 && ours.vector === VECTOR.PF && ours.faultAddress > 0xffff_fff0n;
  if (!wraps || (host.vector !== VECTOR.GP && host.vector !== VECTOR.SS)) return;
  [ours.vector, ours.errorCode, ours.faultAddress] = [host.vector, 0, host.faultAddress];
}

/** The first six encodings cover each size in both forms. */
const BITNESS_CYCLE: Bitness[] = [64, 64, 64, 64, 64, 64, 32, 16, 16, 32, 64];

export function makeTrials(family: Family, form: Form, bitnesses: Bitness[]) {
  const { row } = form;
  const random = new Random(nameOf(row));
  return Array.from({ length: Math.max(2, scaled(family.encodings(row))) }, (_, index) => {
    const wanted = BITNESS_CYCLE[index % BITNESS_CYCLE.length];
    const encoding = encode(random, form, {
      bitness: bitnesses.includes(wanted) ? wanted : random.pick(bitnesses),
      inMemory: index % 2 === 1,
      operandSize: [4, 8, 2][index % 3],
      plain: index < 2,
      immediate: (source, size) => family.immediate?.(row, source, size),
    });
    const instruction = describeInstruction(encoding.bytes, encoding.bitness);
    const trials = Array.from({ length: family.inputsPerEncoding }, () => {
      const input = randomSnapshot(random, encoding.bitness);
      const trial = { row, encoding, instruction, input, address: placeOperand(random, input, encoding) };
      family.prepare(trial, random);
      // Some kernels cannot enter user mode with a stack pointer that is not canonical.
      input.setRegister(RSP, BigInt.asIntN(48, input.register(RSP)));
      return trial;
    });
    const code = Buffer.alloc(4096, INT3);
    code.set(encoding.bytes, ENTRY - CODE);
    return { code, trials, inputs: trials.map(({ input }) => input) };
  });
}

function explain(tier: string, { encoding, instruction, input, address }: Trial, host: Snapshot, ours: Snapshot) {
  const { text } = instruction;
  const isX87 = /^f|\bmm\d/.test(text);
  const isRelevant = (name: string) => {
    if (name.startsWith("[")) return address !== undefined && Math.abs(parseInt(name.slice(1), 16) - address) < 16;
    if (/^(st\d|f[cst]w)$/.test(name)) return isX87;
    if (name === "mxcsr") return text.includes("xmm");
    if (name.startsWith("xmm")) return new RegExp(`${name}\\b`).test(text);
    return (
      name === "rflags" || (!isX87 && !text.includes("xmm") && (GENERAL_REGISTERS as readonly string[]).includes(name))
    );
  };
  const heading = `${tier}, ${encoding.bitness}-bit: ${text} (${encoding.bytes.toString("hex")})`;
  const place = address === undefined ? "" : `, operand at ${address.toString(16)}`;
  return `${heading}${place}\n${explainDifference(input, host, ours, isRelevant)}`;
}

/** Runs the jobs of one row on each of our tiers, and fails with a few examples unless all end as the verdicts do. */
export function expectAgreement(
  cpus: EmulatedCpu[],
  jobs: ReturnType<typeof makeTrials>,
  verdicts: Snapshot[][],
  reconcile: Family["reconcile"],
) {
  verdicts.flat().forEach(normalize);
  const failures: (() => string)[] = [];
  for (const [jobIndex, job] of jobs.entries()) {
    for (const cpu of cpus) {
      for (const [index, ours] of cpu.run(job).entries()) {
        normalize(ours);
        if (verdicts[jobIndex][index].bytes.equals(ours.bytes)) continue;
        const [trial, host] = [job.trials[index], verdicts[jobIndex][index].clone()];
        reconcileWrap(trial, host, ours);
        reconcile(trial, host, ours);
        if (!host.bytes.equals(ours.bytes)) failures.push(() => explain(cpu.tier, trial, host, ours));
      }
    }
  }
  if (failures.length === 0) return;
  const examples = [...new Set([0, failures.length >> 1, failures.length - 1])].map((index) => failures[index]());
  expect.fail(`${failures.length} of ${cpus.length * verdicts.flat().length} runs differ.\n${examples.join("\n")}`);
}

/** Declares a test for each row. `-t` picks them by mnemonic. */
export function judgeFamily(title: string, family: Family) {
  describe.skipIf(!hasHostCpu())(title, () => {
    let cpus: EmulatedCpu[] | undefined;
    for (const form of family.rows.map(parseRow)) {
      const { row } = form;
      if (reasonNotToJudge(family, row)) continue;
      test(nameOf(row), ({ skip }) => {
        const bitnesses = hostCpu().bitnesses.filter((bitness) => existsIn(form, bitness));
        if (bitnesses.length === 0) skip("The kernel runs only 64-bit code.");
        const jobs = makeTrials(family, form, bitnesses);
        const verdicts = hostCpu().run(jobs);
        cpus ??= [new EmulatedCpu("interpreter"), new EmulatedCpu("translator")];
        const translations = () => cpus![1].machine.engine.statistics().translations;
        const translationsBefore = translations();

        expectAgreement(cpus, jobs, verdicts, family.reconcile);
        expect(translations()).toBeGreaterThan(translationsBefore);
        if (row.privileged || family.alwaysFaults?.(row)) return;
        expect(
          verdicts.flat().some(({ vector }) => vector === VECTOR.BP),
          "some run ends without a fault",
        ).toBe(true);
      });
    }
  });
}
