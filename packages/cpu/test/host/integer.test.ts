import { integerFamily } from "./families/integer.js";
import { judgeFamily } from "./judge.js";

judgeFamily("Integer instructions against the host's CPU:", integerFamily);
