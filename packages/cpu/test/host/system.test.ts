import { systemFamily } from "./families/system.js";
import { judgeFamily } from "./judge.js";

judgeFamily("System instructions against the host's CPU:", systemFamily);
