export type { ViewerCredentials, ViewerEnd } from "../protocol.js";
export type { ViewerStatus } from "./element/status.js";
export { ViewerElement } from "./element/viewer-element.js";
export { CanvasScreen } from "./screen/canvas-screen.js";
