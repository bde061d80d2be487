export { E1000, type E1000Wiring } from "./e1000/device.js";
export type { E1000State } from "./e1000/state.js";
