export { aliases } from "./aliases.js";
export { internalcommands } from "./internal.js";
export { metrics } from "./metrics.js";
export { getextradata, setextradata, setproperty } from "./settings.js";
