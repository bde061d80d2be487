import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { SecureContextOptions } from "node:tls";
import { UsageError } from "../errors.js";
import type { WebService } from "../service.js";
import { faultEnvelope } from "../soap/envelope.js";
import { describeService } from "../soap/wsdl.js";

import type { Options } from "./options.js";

const MAX_REQUEST_BYTES = 2 ** 20;
const MAX_CONNECTIONS = 1000;
/** For a client to send its request. The answer may take any time. */
const REQUEST_TIMEOUT_MS = 30_000;

/** Lets so many requests be served at once. The others wait in their order. */
class Turns {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async take<Result>(work: () => Promise<Result>): Promise<Result> {
    if (--this.free < 0) await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.free++;
      this.waiting.shift()?.();
    }
  }
}

export async function listen(
  service: WebService,
  address: string,
  options: Options,
  tls: SecureContextOptions | undefined,
  log: (message: string) => void,
): Promise<Server> {
  const turns = new Turns(options.threads);

  async function answer(request: IncomingMessage): Promise<[status: number, xml: string]> {
    const { method, url = "", headers, socket } = request;
    // A browser adds this to each POST. Without the check, any page could drive a service that asks for no password.
    if (headers.origin !== undefined) return [403, faultEnvelope("Requests from web pages are refused.")];
    if (method === "GET" && /[?.]wsdl$/i.test(url))
      return [200, describeService(`${tls ? "https" : "http"}://${headers.host}/`)];
    if (method !== "POST") return [405, faultEnvelope("POST a SOAP request here, or GET /?wsdl.")];
    const body = await readBody(request);
    if (!body) return [413, faultEnvelope("The request is larger than the limit of 1 MiB.")];
    const { isFault, xml, summary } = await turns.take(() => service.answer(body, socket.remoteAddress ?? ""));
    if (isFault || options.verbose) log(`${socket.remoteAddress}: ${summary}`);
    return [isFault ? 500 : 200, xml];
  }

  function serve(request: IncomingMessage, response: ServerResponse): void {
    answer(request).then(
      ([status, xml]) => {
        const closing = status === 413 ? { Connection: "close" } : {};
        response
          .writeHead(status, {
            "Content-Type": "text/xml; charset=utf-8",
            "Content-Length": Buffer.byteLength(xml),
            ...closing,
          })
          .end(xml);
      },
      () => response.destroy(),
    );
  }

  const limits = {
    requestTimeout: REQUEST_TIMEOUT_MS,
    headersTimeout: REQUEST_TIMEOUT_MS,
    keepAliveTimeout: 4 * REQUEST_TIMEOUT_MS,
  };
  const server = tls ? createSecureServer({ ...tls, ...limits }, serve) : createServer(limits, serve);
  Object.assign(server, { maxConnections: MAX_CONNECTIONS, maxRequestsPerSocket: options.keepalive });
  await once(server.listen(options.port, address), "listening").catch((cause: NodeJS.ErrnoException) => {
    const reason = cause.code === "EADDRINUSE" ? "it is in use. Choose another with --port" : cause.message;
    throw new UsageError(`Cannot listen on port ${options.port} of ${address}: ${reason}.`, { cause });
  });
  return server;
}

/** @returns `undefined` as soon as it is known to be too large. */
function readBody(request: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    if (Number(request.headers["content-length"]) > MAX_REQUEST_BYTES) return resolve(undefined);
    request.on("data", (chunk: Buffer) =>
      (length += chunk.length) > MAX_REQUEST_BYTES ? resolve(undefined) : chunks.push(chunk),
    );
    request.on("end", () => resolve(Buffer.concat(chunks))).on("error", reject);
  });
}
