import type { IncomingMessage, ServerResponse } from "node:http";
import elementScript from "./element-script.json" with { type: "json" };

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Virtual machine</title>
<link rel="icon" href="data:,">
<style>body { margin: 0 } vm-viewer { height: 100dvh }</style>
<script src="vm-viewer.js" defer></script>
<vm-viewer controls autoconnect></vm-viewer>
<noscript>The viewer needs JavaScript.</noscript>
`;

const FILES = new Map([
  ["/", { type: "text/html", text: PAGE }],
  ["/vm-viewer.js", { type: "text/javascript", text: elementScript }],
]);

const HEADERS = {
  "Cache-Control": "no-cache",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "cross-origin",
  // In another site's frame, the page would let that site's visitors work the machine unawares.
  "Content-Security-Policy": "default-src 'self'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'",
};

/** Serves the viewer's own page and the element's script, which hold nothing of the machine, and nothing else. */
export function servePage({ method, url = "" }: IncomingMessage, response: ServerResponse): void {
  const file = FILES.get(url.split("?")[0]);
  if (method !== "GET" && method !== "HEAD") response.writeHead(405, { Allow: "GET, HEAD" }).end();
  else if (!file) response.writeHead(404, { "Content-Type": "text/plain" }).end("The viewer's page is at /.\n");
  else response.writeHead(200, { ...HEADERS, "Content-Type": `${file.type}; charset=utf-8` }).end(file.text);
}
