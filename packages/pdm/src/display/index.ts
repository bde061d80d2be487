export { createMonitor } from "./create-monitor.js";
export type { Keyboard, KeyboardLights, Pointer, PointerButton } from "./input.js";
export type { Canvas, Frame, FrameUpdate, Monitor, MonitorViewer, Rectangle, VideoScan } from "./monitor.js";
