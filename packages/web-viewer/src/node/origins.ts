import { isIP } from "node:net";
import { WebViewerError } from "./errors.js";
import type { WebViewerOptions } from "./options.js";

/** Whether a page of this origin, which reached the server under this `Host`, may connect. */
export type OriginCheck = (origin: string | undefined, host: string | undefined) => boolean;

export function createOriginCheck({
  origins = [],
  gate,
  tls,
  address,
}: Omit<WebViewerOptions, "machine">): OriginCheck {
  const listed = new Set(
    origins.map((origin) => origin.trim()).map((origin) => (origin === "*" ? origin : parse(origin))),
  );
  if (listed.has("*") && !gate) {
    const problem = 'With the origin "*" and no login, any page that you visit could control the machine.';
    throw new WebViewerError("WEB_VIEWER_BAD_ORIGIN", `${problem} Name your page's origin, or ask for a login.`);
  }
  return (origin, host) => {
    if (origin === undefined) return false;
    if (listed.has("*") || listed.has(origin)) return true;
    if (origin !== `${tls ? "https" : "http"}://${host}` || !URL.canParse(origin)) return false;
    // Anybody can point a name of theirs at this host, and so make their page look like the server's own (DNS
    // rebinding). They cannot do that with an address, and under TLS the certificate would not be theirs.
    const name = new URL(origin).hostname.replace(/^\[|\]$/g, "");
    return tls !== undefined || isIP(name) !== 0 || name === "localhost" || name === address?.toLowerCase();
  };
}

/** As browsers write it: in lower case, and without a default port. */
function parse(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !text.includes("*")) return url.origin;
  const remedy = "Write a page's scheme, host and port only, as in https://example.com or http://localhost:5173.";
  throw new WebViewerError("WEB_VIEWER_BAD_ORIGIN", `"${text}" is not an origin. ${remedy}`);
}
