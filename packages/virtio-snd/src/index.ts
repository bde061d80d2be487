export { VirtioSound, type VirtioSoundOptions } from "./device.js";
