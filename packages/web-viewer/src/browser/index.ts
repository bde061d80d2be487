export { CanvasScreen } from "./screen/canvas-screen.js";
