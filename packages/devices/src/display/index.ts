export { Hpet, type HpetWiring } from "../hpet/device.js";
export type { HpetState } from "../hpet/state.js";
export type { Mouse } from "../keyboard-controller/ps2-mouse.js";
export { Vga, type VgaWiring } from "./vga/device.js";
export type { VgaState } from "./vga/state.js";
