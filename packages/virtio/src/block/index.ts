export { VirtioBlock } from "./device.js";
