export { clonevm, createvm, movevm, registervm, unregistervm } from "./registry.js";
export { snapshot } from "./snapshot.js";
export { adoptstate, discardstate, startvm } from "./start.js";
