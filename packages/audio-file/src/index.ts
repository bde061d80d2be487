export { WavError } from "./errors.js";
export { decodeWav } from "./reader.js";
export { encodeWav } from "./writer.js";
