import { expect, test } from "vitest";
import { INSTRUCTION_TABLE } from "../../src/instructions/table.js";
import { integerFamily } from "./families/integer.js";
import { simdFamily } from "./families/simd.js";
import { systemFamily } from "./families/system.js";
import { x87Family } from "./families/x87.js";
import { nameOf } from "./judge.js";

const families = [integerFamily, systemFamily, simdFamily, x87Family];

test("every row belongs to a family, which judges it or says why not", () => {
  const covered = new Set(families.flatMap(({ rows }) => rows));
  expect(INSTRUCTION_TABLE.filter((row) => !covered.has(row)).map(nameOf)).toEqual([]);
});

test("every reason not to judge names a row", () => {
  for (const { rows, unjudged } of families) {
    const names = new Set(rows.flatMap((row) => [row.mnemonic, nameOf(row)]));
    expect(Object.keys(unjudged).filter((name) => !names.has(name))).toEqual([]);
  }
});
