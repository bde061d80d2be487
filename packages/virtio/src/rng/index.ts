export { VirtioRng } from "./device.js";
