export { extractRam } from "./extract-ram.js";
export { encodePng } from "./png.js";
export { createRamUnit, type DirtyPageLog, type RamBlock, type RamUnitOptions } from "./ram-unit.js";
export { createScreenshotUnit, readScreenshot, type ScreenImage, type Screenshot } from "./screenshot.js";
export { refuseVirtualBoxMachine } from "./virtualbox-machine.js";
