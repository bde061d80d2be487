export { debugvm } from "./debugvm.js";
export { guestproperty } from "./properties.js";
export { sharedfolder } from "./shared-folders.js";
