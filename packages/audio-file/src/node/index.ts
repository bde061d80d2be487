export { createWavInput } from "./input.js";
export { createWavOutput } from "./output.js";
export { readWavFile } from "./source.js";
