/** Why a server did not start. */
export type WebViewerErrorCode =
  "WEB_VIEWER_OPEN_TO_ANYONE" | "WEB_VIEWER_NEEDS_TLS" | "WEB_VIEWER_BAD_ORIGIN" | "WEB_VIEWER_CANNOT_LISTEN";

/** Programs match on its code; its message names the cause and the remedy. */
export class WebViewerError extends Error {
  override readonly name = "WebViewerError";
  readonly code: WebViewerErrorCode;

  constructor(code: WebViewerErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
