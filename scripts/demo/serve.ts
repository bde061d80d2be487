import { once } from "node:events";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { extname, join, sep } from "node:path";
import { pipeline } from "node:stream/promises";

const CONTENT_TYPES: Record<string, string> = {
  ".css": "text/css",
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".json": "application/json",
  ".svg": "image/svg+xml",
  ".txt": "text/plain; charset=utf-8",
  ".webp": "image/webp",
};

/** Serves files on loopback as the plainest host would, so that what works here works anywhere. */
export async function serveFolder(folder: string, port: number): Promise<{ url: string; close(): void }> {
  const server = createServer((request, response) => {
    sendFile(folder, request.url ?? "/", response).catch(() => {
      if (!response.headersSent) response.writeHead(404).end("Not found\n");
    });
  });
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}

async function sendFile(folder: string, url: string, response: ServerResponse): Promise<void> {
  const path = join(folder, decodeURIComponent(url.replace(/\?.*/, "")).replace(/\/$/, "/index.html"));
  const status = path.startsWith(join(folder, sep)) ? await stat(path) : undefined;
  if (!status?.isFile()) throw new Error("It is not a file of the site.");
  const type = CONTENT_TYPES[extname(path)] ?? "application/octet-stream";
  response.writeHead(200, { "Content-Type": type, "Content-Length": status.size });
  await pipeline(createReadStream(path), response);
}
