import type { Row } from "../../decoder/row.js";
import { controlRows } from "./control.js";
import { fxSaveRows } from "./fx-save.js";

export const x87Rows: readonly Row[] = [...controlRows, ...fxSaveRows];
