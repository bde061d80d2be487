import { beforeAll, describe, test } from "vitest";
import { hasQemu } from "../../../../test/support/qemu.js";
import { hasTools } from "../../../../test/support/requirements.js";
import { parseRow } from "../../src/decoder/opcode-map.js";
import { RFLAGS, RSP, VECTOR } from "../../src/state/architecture.js";
import { scaled } from "../random.js";
import { EmulatedCpu } from "./emulated-cpu.js";
import { existsIn } from "./encoder.js";
import { integerFamily } from "./families/integer.js";
import { systemFamily } from "./families/system.js";
import { hasHostCpu } from "./host-cpu.js";
import { expectAgreement, ignoreFlags, makeTrials, nameOf, reasonNotToJudge, type Trial } from "./judge.js";
import { expectProgramsAgree, makeJob } from "./program-jobs.js";
import { runOnQemu } from "./qemu-cpu.js";
import type { Job, Snapshot } from "./snapshot.js";

// Many kernels run no 16-bit or 32-bit code, so QEMU stands in for the host's CPU here.

/** QEMU sets no RF, checks no segment limit or type in an access, and leaves other state at a page fault. */
function allowForQemu(qemu: Snapshot, ours: Snapshot) {
  ignoreFlags(qemu, ours, RFLAGS.RF);
  const isRefusedAccess = (ours.vector === VECTOR.GP || ours.vector === VECTOR.SS) && ours.errorCode === 0;
  if (isRefusedAccess || (qemu.vector === VECTOR.PF && ours.vector === VECTOR.PF)) qemu.bytes.copy(ours.bytes);
}

/** QEMU lacks these encodings, or gives them another fault or error code. */
const WRONG_IN_QEMU = ["F6 /1", "F7 /1", "0F 18", "0F 20", "0F 22", "CD", "F1"];

/** QEMU accepts LOCK where it is undefined, or aborts. */
const hasBadLock = ({ row, instruction, encoding }: Trial) =>
  instruction.text.includes("lock ") && !(row.lockable && encoding.addressing);

/** The runner's IRET loads only SP for a 16-bit stack. */
const hasWideStackPointer = ({ encoding, input }: Trial) => encoding.bitness === 16 && input.register(RSP) > 0xffffn;

const canRun = hasHostCpu() && hasQemu() && hasTools({ nasm: "nasm" });

describe.skipIf(!canRun)("16-bit and 32-bit code against QEMU:", () => {
  const rows = [integerFamily, systemFamily].flatMap((family) =>
    family.rows
      .map(parseRow)
      .filter((form) => existsIn(form, 32) && !form.row.privileged && !reasonNotToJudge(family, form.row))
      .filter((form) => !WRONG_IN_QEMU.includes(form.row.encoding))
      .map((form) => ({ family, form, jobs: [] as ReturnType<typeof makeTrials> })),
  );
  const programs: ReturnType<typeof makeJob>[] = [];
  const verdicts = new Map<Job, Snapshot[]>();
  const verdictsOf = (jobs: Job[]) => jobs.map((job) => verdicts.get(job)!);
  const cpus: EmulatedCpu[] = [];

  beforeAll(async () => {
    for (const { family, form, jobs } of rows) {
      const encodings = () => (form.row.only ? 11 : 4);
      const all = makeTrials({ ...family, encodings, inputsPerEncoding: form.row.only ? 16 : 5 }, form, [16, 32]);
      jobs.push(...all.filter(({ trials }) => !hasBadLock(trials[0])));
    }
    for (let index = 0; index < scaled(40); index++) programs.push(makeJob(`qemu ${index}`, 32, "common", 4, 6));
    const jobs = [...rows.flatMap((row) => row.jobs), ...programs];
    (await runOnQemu(jobs)).forEach((outcomes, index) => verdicts.set(jobs[index], outcomes));
    cpus.push(new EmulatedCpu("interpreter"), new EmulatedCpu("translator"));
  });

  for (const { family, form, jobs } of rows) {
    test(nameOf(form.row), () => {
      expectAgreement(cpus, jobs, verdictsOf(jobs), (trial, qemu, ours) => {
        family.reconcile(trial, qemu, ours);
        allowForQemu(qemu, ours);
        if (hasWideStackPointer(trial)) qemu.bytes.copy(ours.bytes);
      });
    });
  }

  test("random programs", () => expectProgramsAgree(programs, verdictsOf(programs), allowForQemu));
});
