export { createTestKitBackend, type TestKitBackend } from "./backend.js";
export { drawVerdict } from "./draw.js";
export { play, record, type Pacing } from "./pacing.js";
export { selfTest } from "./selftest.js";
export { verifyTestSets, type TestResult, type TestSet, type ToneTest } from "./test-set.js";
export { identifyTone, renderTone, testTone, type Recording, type Tone } from "./tone.js";
export { verifyTone, type Problem, type Verdict } from "./verdict.js";
