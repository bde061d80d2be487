import type { Row } from "../../decoder/row.js";
import { controlRows } from "./control.js";
import { hypercallRows } from "./hypercall.js";
import { portRows } from "./ports.js";
import { segmentRows } from "./segments.js";
import { syscallRows } from "./syscall.js";
import { transferRows } from "./transfers.js";

export const systemRows: readonly Row[] = [
  ...controlRows,
  ...hypercallRows,
  ...portRows,
  ...segmentRows,
  ...syscallRows,
  ...transferRows,
];
