import type { Row } from "../../decoder/row.js";
import { arithmeticRows } from "./arithmetic.js";
import { compareRows } from "./compare.js";
import { controlRows } from "./control.js";
import { environmentRows } from "./environment.js";
import { fxSaveRows } from "./fx-save.js";
import { loadRows } from "./load.js";
import { stackRows } from "./stack.js";
import { storeRows } from "./store.js";
import { transcendentalRows } from "./transcendental.js";

export const x87Rows: readonly Row[] = [
  ...loadRows,
  ...storeRows,
  ...stackRows,
  ...arithmeticRows,
  ...compareRows,
  ...transcendentalRows,
  ...controlRows,
  ...environmentRows,
  ...fxSaveRows,
];
