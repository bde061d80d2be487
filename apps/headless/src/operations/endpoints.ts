import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { isIPv6, type AddressInfo } from "node:net";
import { reasonOf, tellUser, UsageError } from "../errors.js";
import type { Session } from "../session.js";
import { healthOf, metricsOf } from "./metrics.js";

const MAX_CONNECTIONS = 64;
const IDLE_TIMEOUT_MS = 10_000;

type Answer = [status: number, body: string, headers?: Record<string, string>];

/** Serves `/health` and `/metrics` until the session ends. */
export async function serveEndpoints(session: Session, host: string, port: number): Promise<void> {
  const server = createServer((request, response) => {
    const [status, body, headers] = answer(session, request);
    response.writeHead(status, { "Content-Type": "text/plain", "Cache-Control": "no-store", ...headers }).end(body);
  }).setTimeout(IDLE_TIMEOUT_MS);
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new UsageError(`Cannot serve metrics on ${host} port ${port}: ${reasonOf(error)}.`);
  });
  server.on("error", (error) => tellUser(`The metrics server failed: ${reasonOf(error)}.`));
  session.onEnd(() => server.close().closeAllConnections());
  const origin = `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  tellUser(`Serving ${origin}/health and ${origin}/metrics`);
}

function answer(session: Session, { method, url = "" }: IncomingMessage): Answer {
  const [path] = url.split("?");
  if (path !== "/health" && path !== "/metrics") return [404, "There are /health and /metrics.\n"];
  if (method !== "GET" && method !== "HEAD") return [405, "Use GET.\n", { Allow: "GET, HEAD" }];
  if (path === "/metrics") return [200, metricsOf(session), { "Content-Type": "text/plain; version=0.0.4" }];
  const state = healthOf(session);
  const status = state === "running" || state === "paused" ? 200 : 503;
  return [status, `${JSON.stringify({ state })}\n`, { "Content-Type": "application/json" }];
}
