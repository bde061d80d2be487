export { checkExtraData } from "./extra-data.js";
export type { AdvancedConfig } from "./index.js";
