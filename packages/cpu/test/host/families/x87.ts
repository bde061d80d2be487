import { x87Rows } from "../../../src/instructions/x87/rows.js";
import type { Random } from "../../random.js";
import { randomizeSse, randomizeX87 } from "../inputs.js";
import type { Family, Trial } from "../judge.js";
import { FXSAVE, type Snapshot } from "../snapshot.js";
import { type LaneKind, lanes } from "../values.js";

function memoryKind({ row }: Trial, random: Random): LaneKind {
  const size = row.operands.find((code) => code.startsWith("M"))?.[1];
  if (row.mnemonic === "fbld") return "decimal";
  if (row.mnemonic.startsWith("fi") || size === "w") return size === "w" ? "i16" : size === "d" ? "i32" : "i64";
  return random.pick<LaneKind>(size === "d" ? ["f32", "ordinary32"] : size === "q" ? ["f64", "ordinary64"] : ["f80"]);
}

function prepare(trial: Trial, random: Random) {
  const { input, address } = trial;
  randomizeSse(random, input, "i32");
  randomizeX87(random, input, random.pick(["f80", "f80", "ordinary80"]));
  if (address !== undefined) lanes(random, memoryKind(trial, random)).copy(input.at(address, 16));
}

function reconcile({ instruction }: Trial, host: Snapshot, ours: Snapshot) {
  for (const { fxsave } of [host, ours]) {
    fxsave.writeUInt16LE(fxsave.readUInt16LE(FXSAVE.status) & ~instruction.undefinedConditions, FXSAVE.status);
  }
}

export const x87Family: Family = {
  rows: x87Rows,
  encodings: () => 4,
  inputsPerEncoding: 24,
  unjudged: {},
  prepare,
  reconcile,
};
