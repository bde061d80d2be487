export { openConsole } from "./console/console.js";
export { openVirtualBox, type VirtualBoxOptions } from "./virtual-box.js";
