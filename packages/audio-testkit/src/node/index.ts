export { realTime } from "./real-time.js";
export { readTestSet, writeTestSet } from "./test-set-files.js";
