export { WebViewerError, type WebViewerErrorCode } from "./errors.js";
export { listenWebViewer, type WebViewerListener } from "./listener.js";
export type { ViewerGate, ViewerLogin, WebViewerEvent, WebViewerOptions } from "./options.js";
