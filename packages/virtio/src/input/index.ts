export { VirtioTablet } from "./tablet.js";
