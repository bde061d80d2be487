export { openHostFolder } from "./confined-folder.js";
export { loadHgcmService } from "./load-service.js";
