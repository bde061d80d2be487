import { simdFamily } from "./families/simd.js";
import { judgeFamily } from "./judge.js";

judgeFamily("MMX and SSE against the host's CPU:", simdFamily);
