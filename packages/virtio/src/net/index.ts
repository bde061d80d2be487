export { VirtioNet } from "./device.js";
