import { x87Family } from "./families/x87.js";
import { judgeFamily } from "./judge.js";

judgeFamily("x87 against the host's CPU:", x87Family);
