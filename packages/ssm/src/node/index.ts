export { openFile, saveToFile } from "./files.js";
export { replaceFile } from "./replace-file.js";
export { streamSink, streamSource } from "./streams.js";
