export { dumpToFolder } from "./dump.js";
export { loadHostAudio, type LoadOptions } from "./load.js";
