export { sampleTime } from "./sample-time.js";
export { tuneV8 } from "./tune-v8.js";
