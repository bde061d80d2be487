export type * from "../../appliance/types.js";
export { exportAppliance } from "./export.js";
export { readAppliance } from "./read.js";
